"""`gne agent`, killed just after it reports to a vote that may end the run."""

import os
import signal
import sys

from gne_nodes.protocol.stance import Phase

from gne_nodes.cli.main import main
from gne_nodes.protocol.machine import Machine

send = Machine._send


def send_and_die(self, pause):
    send(self, pause)
    stance = self._vote.stance
    if stance is not None and stance.outlook.near and stance.phase is not Phase.JOINED:
        os.kill(os.getpid(), signal.SIGKILL)


Machine._send = send_and_die
sys.exit(main())
