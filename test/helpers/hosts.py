"""Separate hosts on one machine: a network namespace each, joined in a namespace of their own.

A namespace lives as long as the process that holds it, so nothing is left behind.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

from program import GNE, Program, wait_until

_LIFETIME = "1200"
_ENVIRONMENT = {
    "PATH": f"{os.environ['PATH']}:/usr/sbin:/sbin",
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",  # which reaches only these namespaces
    "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",  # shared memory would go round the filters
}


class Hosts:
    def __init__(self, count, *, delay=None):
        self._processes, self._environment = [], os.environ | _ENVIRONMENT
        self._user = [] if os.geteuid() == 0 else ["--user", "--preserve-credentials"]
        self._hub = self._hold(["unshare", "--net", *["--map-root-user"] * bool(self._user)])
        self._hosts = [
            self._hold([*self._enter(self._hub), "unshare", "--net"]) for _ in range(count)
        ]
        wiring = [] if delay else ["link add switch up type bridge mcast_snooping 0"]
        for index, host in enumerate(self._hosts):
            wiring.append(f"link add port{index} type veth peer name eth0 netns {host}")
            wiring.append(f"link set port{index} up" + ("" if delay else " master switch"))
        self._run(self._hub, "ip -batch -", "\n".join(wiring))
        for index, host in enumerate(self._hosts):
            lines = (
                "link set lo up",
                f"addr add 10.77.0.{index + 1}/24 dev eth0",
                "link set eth0 up",
                "route add default dev eth0",
            )
            self._run(host, "ip -batch -", "\n".join(lines))
        if delay:
            script = [sys.executable, str(Path(__file__).with_name("slow_switch.py"))]
            for host in self._hosts:
                subprocess.run([*self._enter(host), *script, "checksums"], check=True, timeout=30)
            self._processes.append(
                subprocess.Popen([*self._enter(self._hub), *script, *map(str, (count, *delay))])
            )

    def _enter(self, holder):
        return ["nsenter", f"--target={holder}", "--net", *self._user]

    def _hold(self, command):
        self._processes.append(process := subprocess.Popen([*command, "sleep", _LIFETIME]))
        wait_until(
            lambda: process.poll() or Path(f"/proc/{process.pid}/comm").read_text() == "sleep\n"
        )
        assert process.poll() is None, "these tests need root, or unprivileged user namespaces"
        return process.pid

    def _run(self, holder, command, text=""):
        words = [*self._enter(holder), *command.split()]
        return subprocess.run(
            words,
            input=text,
            text=True,
            env=self._environment,
            check=True,
            stdout=subprocess.PIPE,
            timeout=30,
        ).stdout

    def start(self, index, *words, command=GNE):
        program = Program(
            *words, command=[*self._enter(self._hosts[index]), *command], env=self._environment
        )
        self._processes.append(program.process)
        return program

    def drop(self, index, which):
        """Drops the incoming UDP packets that match."""
        rule = f'iifname "eth0" meta l4proto udp {which} counter drop'
        chain = f"type filter hook input priority 0; {rule};"
        self._run(
            self._hosts[index], "nft -f -", f"table ip faults {{\nchain in {{\n{chain}\n}}\n}}\n"
        )

    def heal(self, index):
        """Gives the number of packets that were dropped."""
        listed = json.loads(self._run(self._hosts[index], "nft -j list ruleset"))["nftables"]
        self._run(self._hosts[index], "nft delete table ip faults")
        steps = [step for item in listed for step in item.get("rule", {}).get("expr", [])]
        return sum(step["counter"]["packets"] for step in steps if "counter" in step)

    def close(self):
        for process in self._processes:
            process.kill()
        for process in self._processes:
            process.wait(10)
