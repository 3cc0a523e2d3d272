"""A virtual fleet that gets rounds of inputs, with answers in closed form."""

import numpy as np
from answers import flat
from program import write
from virtual_fleet import VirtualFleet, problem

from gne_nodes.protocol.messages import packets

PERIOD = 0.2


class Stream:
    """Each agent pays for the mean: x + (x + x / count) = step^2, which no guess hits."""

    def __init__(self, count, delay, topology="path", *, has_allowances=False):
        own, text = "cost: {Q: 1, C: 1}", "version: 1\n"
        if has_allowances:
            own, text = f"{own}, usage: 1", f"{text}capacity: 100000\nlive: {{allowances: true}}\n"
        agents = "".join(f"  - {{name: a{k}, {own}}}\n" for k in range(count))
        given = problem(write(f"{text}agents:\n{agents}"), algorithm="newton", topology=topology)
        self.fleet, self.step, self._count = VirtualFleet(given, stay=True), 0, count
        self.fleet.delay = delay
        assert self.fleet.start().reaches("converged")
        self.fleet.wait(2)

    def round(self, apart=0.0, period=PERIOD):
        """Gives the seconds from the first input until all have decided on the last."""
        fleet, began = self.fleet, self.fleet.now
        self.step += 1
        for robot in fleet.robots.values():
            robot.update({"cost.q": -(self.step**2)}, self.step, fleet.now)
            fleet.wait(apart)
        wanted = self.step**2 / (2 + 1 / self._count)

        def is_decided():
            actions = flat([own[-1].action for own in fleet.decisions.values()])
            return np.allclose(actions, wanted, rtol=1e-8)

        assert fleet.run(is_decided, 5)
        taken = fleet.now - began
        fleet.wait(max(period - taken, 0))
        return taken

    def lose(self, slot, reader):
        """The next short packet that has a document of that slot for that agent."""
        machine = self.fleet.machines[reader]
        receive = machine.receive_packet

        def lossy(sender, raw, now):
            pieces = packets.decode_short(raw).pieces if packets.is_short(raw) else []
            if slot in [each.slot for each in pieces]:
                machine.receive_packet = receive
            else:
                receive(sender, raw, now)

        machine.receive_packet = lossy

    def solves(self):
        return self.fleet.machines["a0"].solver.solve.number
