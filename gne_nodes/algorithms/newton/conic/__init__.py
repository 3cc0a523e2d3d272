"""`newton`'s steps on the sparse conic form, which take any size, any units and cones.

Interior steps, after Mehrotra, find the neighbourhood of the answer from anywhere. Face steps, a
semismooth Newton method, then land on it, and follow small changes. `agents` is each agent's side,
and `root` the side that adds their sums and decides.
"""
