"""`gne agent`, killed just after it reports to a sweep that may end the run."""

import os
import signal
import sys

from gne_nodes import load_game, solve
from gne_nodes.cli.main import main
from gne_nodes.protocol.solving import Solving

respond = Solving.respond
PRICE = solve(load_game(agents=5)).multiplier


def may_end_the_run(answer):
    """A vote in detail, or under newton a sweep that tries the price of the equilibrium."""
    if not hasattr(answer.sums, "factors"):
        return answer.tested(0)[1].in_detail
    trials = answer.sums.factors[0].sums.trials
    prices = (answer.tested(trial)[1].multiplier for trial in range(len(trials)))
    return any(abs(price - PRICE) < 1e-6 for price in prices)


def respond_and_die(self, *arguments):
    outcome = respond(self, *arguments)
    if self._own and not self._is_owed and may_end_the_run(self._own):
        self._flush()
        os.kill(os.getpid(), signal.SIGKILL)
    return outcome


Solving.respond = respond_and_die
sys.exit(main())
