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
    def __init__(self, count, *, delay=None, is_routed=False):
        self._processes, self._environment = [], os.environ | _ENVIRONMENT
        self._user = [] if os.geteuid() == 0 else ["--user", "--preserve-credentials"]
        self._hub = self._hold(["unshare", "--net", *["--map-root-user"] * bool(self._user)])
        self._hosts = [
            self._hold([*self._enter(self._hub), "unshare", "--net"]) for _ in range(count)
        ]
        is_bridged = not (delay or is_routed)
        wiring = [] if not is_bridged else ["link add switch up type bridge mcast_snooping 0"]
        for index, host in enumerate(self._hosts):
            wiring.append(f"link add port{index} type veth peer name eth0 netns {host}")
            wiring.append(f"link set port{index} up" + " master switch" * is_bridged)
            wiring += [f"addr add 10.77.{index + 1}.1/24 dev port{index}"] * is_routed
        self._run(self._hub, "ip -batch -", "\n".join(wiring))
        for index, host in enumerate(self._hosts):
            address = f"10.77.{index + 1}.2" if is_routed else f"10.77.0.{index + 1}"
            lines = (
                "link set lo up",
                f"addr add {address}/24 dev eth0",
                "link set eth0 up",
                "route add default dev eth0" + f" via 10.77.{index + 1}.1" * is_routed,
            )
            self._run(host, "ip -batch -", "\n".join(lines))
        if is_routed:
            self._run(self._hub, "tee /proc/sys/net/ipv4/ip_forward", "1")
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

    def start(self, index, *words, command=GNE, **variables):
        program = Program(
            *words,
            command=[*self._enter(self._hosts[index]), *command],
            env=self._environment | variables,
        )
        self._processes.append(program.process)
        return program

    def drop(self, index, which):
        """Drops the incoming UDP packets that match."""
        rule = f'iifname "eth0" meta l4proto udp {which} counter drop'
        self._filter(index, "input priority 0", rule)

    def drop_frames(self, index, percent):
        """Before IP puts fragments together, as a radio does."""
        rule = f'iifname "eth0" numgen random mod 100 < {percent} counter drop'
        self._filter(index, "prerouting priority -450", rule)

    def _filter(self, index, hook, rule):
        chain = f"type filter hook {hook}; {rule};"
        self._run(
            self._hosts[index], "nft -f -", f"table ip faults {{\nchain in {{\n{chain}\n}}\n}}\n"
        )

    def ip(self, index, commands):
        self._run(self._hosts[index], "ip -batch -", commands)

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
