"""The place where a virtual fleet works: its controllers, and the limit that they share.

It reads only what agents publish, and is told by the schedule what the capacity is.
"""

from collections import defaultdict

DISCOVERY = 4.4  # seconds within which a controller finds a new agent


class Site:
    """Each controller uses all that its last command allows, also after its agent has died."""

    def __init__(self, fleet, rng, reaction):
        self._fleet, self._rng, self._reaction = fleet, rng, reaction
        self.using, self.found_at = defaultdict(float), {}
        self._obeys_at, self._unheard = defaultdict(float), {}
        self.most = 0.0
        """The greatest capacity since the fleet last settled."""
        self.cut = None
        """A capacity, and the robots that have had time to follow it."""

    def agent_starts(self, name):
        self.found_at[name] = self._fleet.now + self._rng.choice([0, 0.3, DISCOVERY])
        self._fleet.later(self.found_at[name] - self._fleet.now, self._find, name)

    def agent_dies(self, name):
        self._unheard.pop(name, None)

    def _find(self, name):
        if name in self._unheard and self._fleet.now >= self.found_at[name] - 1e-9:
            self._hear(name, self._unheard.pop(name))

    def take(self, name, command):
        assert not len(command.action) or command.action[0] <= command.allowance[0] + 1e-8
        if self._fleet.now < self.found_at[name]:
            self._unheard[name] = command.allowance[0]
        else:
            self._hear(name, command.allowance[0])

    def _hear(self, name, allowance):
        now = self._fleet.now
        delay = self._rng.choice([0, 0.99 * self._reaction])
        self._obeys_at[name] = max(self._obeys_at[name], now + delay) + 1e-9
        self._fleet.later(self._obeys_at[name] - now, self._obey, name, allowance)

    def _obey(self, name, allowance):
        rises, self.using[name] = allowance > self.using[name], allowance
        total = sum(self.using.values())
        assert not rises or total <= self.most + 1e-12, f"{total} is in use, of {self.most}"
        self.check_cut()

    def check_cut(self):
        if self.cut is not None:
            capacity, group = self.cut
            total, own = sum(self.using.values()), sum(self.using[name] for name in group)
            assert total <= capacity + 1e-8 or own == 0, (
                f"{total} is in use after a cut to {capacity}"
            )
