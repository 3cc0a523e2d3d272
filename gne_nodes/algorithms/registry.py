"""Finds a method by its name: a shipped one, an installed package's, or `module:Class`."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

from gne_nodes.algorithms.first_order.adapter import Adapter, adapted
from gne_nodes.algorithms.first_order.admm import Admm
from gne_nodes.algorithms.first_order.forward_backward.method import ForwardBackward
from gne_nodes.algorithms.first_order.parise import Parise
from gne_nodes.algorithms.first_order.tracking import Tracking
from gne_nodes.algorithms.interface import Method, Traits
from gne_nodes.algorithms.newton.method import Newton
from gne_nodes.errors import InputError
from gne_nodes.files import user_code
from gne_nodes.files.field import keyword, suggestion

ENTRY_POINTS = "gne_nodes.algorithms"
DEFAULT: type[Method] = ForwardBackward
FOR_ANY_GAME: type[Method] = Newton
FOR_ANY_LINKS: type[Method] = adapted(Tracking, "tracking")
SHIPPED = {method.name: method for method in (DEFAULT, FOR_ANY_GAME, Admm, Parise, FOR_ANY_LINKS)}


def traits_of(name: str | None) -> Traits:
    """It runs no code, so a bag may name anything. All but the shipped ones are `Algorithm`s."""
    return SHIPPED.get(name or "", Adapter).traits


def find(name: str, folders: Sequence[Path] = ()) -> type[Method]:
    """A module is looked for in these folders, and then on Python's path."""
    if keyword(name) in SHIPPED:
        return SHIPPED[keyword(name)]
    installed = {point.name: point for point in metadata.entry_points(group=ENTRY_POINTS)}
    if name not in installed and not user_code.is_target(name):
        raise InputError(f"is {name!r}. {suggestion(name, [*SHIPPED, *installed, 'module:Class'])}")
    try:
        found = installed[name].load() if name in installed else user_code.load(name, folders)
    except (Exception, SystemExit) as error:
        raise InputError(f"{name} could not be loaded: {user_code.cause_of(error)}") from None
    return of_class(found, name)


def of_class(given: object, name: str | None = None) -> type[Method]:
    """A user's class as a method."""
    if not isinstance(given, type):
        raise InputError(f"{name or given!r} is not a subclass of gne_nodes.Algorithm")
    return adapted(given, name or f"{given.__module__}:{given.__qualname__}")
