"""Runs `gne` as a user does."""

import contextlib
import csv
import io
import json
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from gne_nodes.cli.main import main

ROOT = Path(__file__).parents[2]
HELPERS = Path(__file__).parent
GNE = (sys.executable, "-m", "gne_nodes")


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.03)
    return value


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def rows_so_far(folder):
    curve = Path(folder, "convergence.csv")
    return len(curve.read_text().splitlines()) - 1 if curve.exists() else 0


def curve(folder):
    with Path(folder, "convergence.csv").open() as stream:
        return np.array([[float(x or "nan") for x in row] for row in list(csv.reader(stream))[1:]])


class Program:
    def __init__(self, *words, command=GNE, as_json=True, **options):
        with contextlib.ExitStack() as stack:
            self._files = [stack.enter_context(tempfile.NamedTemporaryFile()) for _ in range(2)]
            stack.pop_all()
        words = [*command, *map(str, words), *["--json"] * as_json]
        self.process = subprocess.Popen(
            words, stdout=self._files[0], stderr=self._files[1], **options
        )

    @property
    def out(self):
        return Path(self._files[0].name).read_text()

    @property
    def err(self):
        return Path(self._files[1].name).read_text()

    def wait(self, seconds=150):
        try:
            code = self.process.wait(seconds)
        except subprocess.TimeoutExpired:
            self.process.kill()
            raise AssertionError(f"still running after {seconds} s:\n{self.err[-2000:]}") from None
        assert "Traceback" not in self.out + self.err, self.out + self.err
        return code

    def result(self, code=0, seconds=150):
        assert self.wait(seconds) == code, self.out + self.err
        return json.loads(self.out)

    def children(self):
        """Each child's id and command line."""
        pids = (
            Path(f"/proc/{self.process.pid}/task/{self.process.pid}/children").read_text().split()
        )
        found = {}
        for pid in pids:
            with contextlib.suppress(OSError):
                found[int(pid)] = Path(f"/proc/{pid}/cmdline").read_text()
        return found


def gne(*words, code=0, as_json=True):
    """In this process, which is quicker, for commands that start no node."""
    handlers = {
        number: signal.getsignal(number)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    }
    with contextlib.redirect_stdout(io.StringIO()) as out:
        found = main([*map(str, words), *["--json"] * as_json])
    for number, handler in handlers.items():
        signal.signal(number, handler)
    assert found == code, out.getvalue()
    return json.loads(out.getvalue()) if as_json else out.getvalue()


def refusal(*words):
    return gne(*words, code=2)["message"]


def write(text, name="game.yaml"):
    Path(name).write_text(text, encoding="utf-8")
    return name
