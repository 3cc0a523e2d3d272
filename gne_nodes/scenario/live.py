"""The section `live`: how a fleet that stays serves its controllers."""

from __future__ import annotations

from typing import NamedTuple

from gne_nodes.files.field import Field


class Live(NamedTuple):
    """The keys of the section `live`."""

    allowances: bool = False
    """Publish commands, which keep the shared limits whatever is lost."""
    reaction: float = 0.0
    """Seconds that a robot may need to obey a lower command."""
    max_input_age: float | None = None
    """A robot whose inputs have stopped for so many seconds counts as missing."""
    keep_capacity: bool = False
    """The capacity is the site's, and not the sum of the robots' shares."""
    same_stamp: bool = False
    """A solve takes only inputs that carry one and the same stamp."""


def read_live(given: Field) -> Live:
    """Read `live` from a scenario or a robot's file."""
    given.keys(Live._fields)
    reaction, age = given.get("reaction", 0), given.get("max_input_age", None)
    if reaction.number() < 0:
        reaction.fail(f"is {reaction.shown}, but must be zero or more seconds")
    return Live(
        allowances=given.get("allowances", False).flag(),
        reaction=reaction.number(),
        max_input_age=None if age.value is None else age.positive(),
        keep_capacity=given.get("keep_capacity", False).flag(),
        same_stamp=given.get("same_stamp", False).flag(),
    )
