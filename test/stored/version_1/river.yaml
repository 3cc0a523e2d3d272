version: 1
capacity: [100, 100]
agents:
  - name: mill
    cost: {Q: 0.02, C: 0.03, q: -2.9}
    set: {lower: 0, upper: 100}
    usage: [[3.25], [2.2915]]
  - name: tannery
    cost: {Q: 0.1, C: 0.03, q: -2.88}
    set: {lower: 0, upper: 100}
    usage: [[1.25], [1.5625]]
  - name: dairy
    cost: {Q: 0.02, C: 0.03, q: -2.85}
    set: {lower: 0, upper: 100}
    usage: [[4.125], [2.8125]]
