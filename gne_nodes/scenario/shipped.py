"""Finds a scenario by its path, or by name among those installed with the package."""

from __future__ import annotations

import os
from pathlib import Path

from gne_nodes.errors import InputError
from gne_nodes.files.field import suggestion

DEFAULT = "cournot_ring"


def config_folder() -> Path:
    """Where the shipped scenarios are, in a checkout or an installation."""
    package = Path(__file__).parents[1]
    # pip and colcon install under a prefix's share/; a checkout has config/ beside the package.
    folders = [package.parent / "config"] if (package.parent / "package.xml").exists() else []
    folders += [prefix / "share" / "gne_nodes" / "config" for prefix in package.parents]
    for folder in folders:
        if folder.is_dir():
            return folder
    raise InputError("the scenarios that ship with gne_nodes are missing: reinstall the package")


def find(scenario: str | os.PathLike[str] | None) -> Path:
    """The file at this path, or else the shipped scenario of this name."""
    wanted = os.path.expanduser(scenario or DEFAULT)
    if scenario and os.path.isfile(wanted):
        return Path(wanted)
    shipped = {path.stem: path for path in sorted(config_folder().glob("*.yaml"))}
    name = wanted.removesuffix(".yaml").lower().replace("-", "_")
    if name not in shipped:
        raise InputError(
            f"{wanted} is neither a file nor a shipped scenario. {suggestion(name, shipped)}"
        )
    return shipped[name]
