"""The keys `sense`, `resources` and `equilibrium`, to a `Market`."""

from __future__ import annotations

from gne_nodes.files.field import Field
from gne_nodes.game.market import EQUILIBRIA, SIGNS, Market
from gne_nodes.scenario.players import read_name


def read_market(given: Field, rows: int) -> Market:
    """Read the senses and names of so many shared constraints."""
    for key in ("sense", "resources"):
        if key in given and not rows and given[key].value != []:
            given[key].fail("has no shared constraint to apply to: add 'capacity', or remove it")
    sense, names = given.get("sense", "at_most"), given.get("resources", [])
    words = (
        [item.choice(SIGNS) for item in sense] if sense.is_list else [sense.choice(SIGNS)] * rows
    )
    resources = [read_name(item) for item in (names if names.is_list else [names])]
    for item, found in ((sense, words), (names, resources or words)):
        if len(found) != rows:
            item.fail(f"has {len(found)} entries, but there are {rows} shared constraints")
    if len(set(resources)) < len(resources):
        names.fail("names one resource twice: rename one")
    return Market(
        tuple(words), tuple(resources), given.get("equilibrium", "nash").choice(EQUILIBRIA)
    )
