"""What a listener needs to know of a fleet: the monitor's file, and the `fleet` topic.

It is data only. It holds no cost and no set, and names no code.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gne_nodes.files import document
from gne_nodes.files.field import Field
from gne_nodes.fleet.agent_file import read_kind, read_run
from gne_nodes.game.blocks import Array
from gne_nodes.game.parts import Parts
from gne_nodes.motion.settings import KeepApart, read_keep_apart
from gne_nodes.scenario.models import read_parts

VERSION = 4
FILE_NAME = "monitor.yaml"
_KEYS = (
    "version",
    "kind",
    "run",
    "title",
    "algorithm",
    "tolerance",
    "timeout",
    "names",
    "edges",
    "reference",
    "region",
    "resources",
    "scales",
    "bytes_per_round",
    "parts",
    "has_ports",
    "keep_apart",
)
_LATER_KEYS = ("resources", "scales", "bytes_per_round", "parts", "has_ports", "keep_apart")


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """What the monitor and a report know of a fleet. It holds no cost and no code."""

    run: int
    title: str
    names: list[str]
    algorithm: str | None = None
    """Unknown only for a bag that lacks the `fleet` topic."""
    tolerance: float = 0.0
    timeout: float = 60.0
    edges: tuple[tuple[int, int], ...] = ()
    reference: Array | None = None
    """The equilibrium actions, padded with zeros, if unique and if no agent is private."""
    scales: Array | None = None
    """The scale of each entry of `reference`."""
    region: Array | None = None
    """For planar games: rows (a, b, c) that hold the fleet's centre to a x + b y <= c."""

    resources: tuple[str, ...] = ()
    parts: Mapping[str, Parts] = field(default_factory=dict)
    """The named stretches of each agent's action, where it has any."""
    bytes_per_round: float | None = None
    """What the algorithm's rounds carry over all links, with no headers and no votes."""
    has_ports: bool = False
    """Some models name other agents."""
    keep_apart: KeepApart | None = None

    def data(self) -> dict[str, Any]:
        """As plain values, for YAML or JSON."""
        data = {key: getattr(self, key, None) for key in _KEYS}
        arrays = {
            key: value.tolist() for key, value in data.items() if isinstance(value, np.ndarray)
        }
        edges = [list(edge) for edge in self.edges]
        return (
            data
            | arrays
            | {"version": VERSION, "kind": "monitor", "run": f"{self.run:012x}", "edges": edges}
            | {
                "resources": list(self.resources),
                "keep_apart": self.keep_apart and self.keep_apart.entry(),
            }
            | {
                "parts": {
                    agent: {n: list(shape) for n, shape in own} for agent, own in self.parts.items()
                }
            }
        )

    def write(self, path: Path) -> None:
        """Write the monitor's file."""
        document.write(path, self.data(), "What the monitor knows. Run it with: gne monitor FILE")


def read(path: Path) -> Manifest:
    """Read the monitor's file."""
    return _checked(read_kind(path, "monitor", VERSION))


def from_json(text: str, source: str) -> Manifest:
    """Read the text of `fleet.json` or of the `fleet` topic."""
    given = document.parse_json(text, source)
    given.check_version("fleet description", VERSION)
    return _checked(given)


def _checked(given: Field) -> Manifest:
    given.keys(_KEYS, [key for key in _KEYS if key not in _LATER_KEYS])
    names = [item.text() for item in given["names"]]
    if not names or len(set(names)) < len(names):
        given["names"].fail("must name each agent once")
    edges = []
    for edge in given["edges"]:
        ends = [end.whole() for end in edge]
        if len(ends) != 2 or max(ends) >= len(names):
            edge.fail(f"is {edge.shown}, but must be two positions in 'names', from 0")
        edges.append((ends[0], ends[1]))
    reference, region, scales = (
        None if given.get(key, None).value is None else given[key].array()
        for key in ("reference", "region", "scales")
    )
    if scales is not None and (reference is None or scales.shape != reference.shape):
        given["scales"].fail("must have the shape of 'reference', or be null")
    if reference is not None and (reference.ndim != 2 or len(reference) != len(names)):
        given["reference"].fail("must have a row for each agent, or be null")
    if region is not None and region.shape[1:] != (3,):
        given["region"].fail("must have rows of three numbers, or be null")
    parts = given.get("parts", {}).keys(names)
    sent, apart = given.get("bytes_per_round", None), given.get("keep_apart", None)
    return Manifest(
        run=read_run(given["run"]),
        title=given["title"].text(),
        names=names,
        algorithm=given["algorithm"].text(),
        tolerance=given["tolerance"].positive(),
        timeout=given["timeout"].positive(),
        edges=tuple(edges),
        reference=reference,
        scales=scales,
        parts={agent: read_parts(parts[agent]) for agent in parts.value},
        bytes_per_round=None if sent.value is None else sent.number(),
        region=region,
        keep_apart=None if apart.value is None else read_keep_apart(apart),
        has_ports=given.get("has_ports", False).flag(),
        resources=tuple(item.text() for item in given.get("resources", [])),
    )
