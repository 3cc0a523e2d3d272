"""`gne agent`, killed just after it reports to a sweep that may end the run."""

import os
import signal
import sys

from gne_nodes.cli.main import main
from gne_nodes.protocol.solving import Solving

respond = Solving.respond


def respond_and_die(self, *arguments):
    outcome = respond(self, *arguments)
    if self._own and not self._is_owed and self._own.proposals[0].in_detail:
        self._flush()
        os.kill(os.getpid(), signal.SIGKILL)
    return outcome


Solving.respond = respond_and_die
sys.exit(main())
