"""YAML as people type it.

PyYAML parses; the values are built here from its events, because its own loader reads `5e-06` as
text and `no` as false, lets a repeated key win silently, and expands aliases without limit.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn

import yaml

from gne_nodes.errors import InputError, notify
from gne_nodes.files import limits
from gne_nodes.files.field import ODD_SPACE_ADVICE, ODD_SPACES, Field, Route
from gne_nodes.files.text import read_text

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_DECIMAL = re.compile(r"[-+]?(\d[\d_]*\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_WORDS: dict[str, Any] = {
    **dict.fromkeys(("", "~", "null")),
    "true": True,
    "false": False,
    **{word: float(word.replace(".", "")) for word in (".nan", ".inf", "+.inf", "-.inf")},
}
_ODD_SPACING = re.compile(rf"(^|[-:,\[{{]) *[{ODD_SPACES}]")
_NO_SPACE = re.compile(r"([A-Za-z_]+):(\S.*)")
_TOO_DEEP = f"is nested past the limit of {limits.NESTING} levels"


def read(path: Path) -> Field:
    """A YAML file, with the line of each value."""
    return parse(read_text(path), str(path))


def parse(text: str, source: str) -> Field:
    """YAML text. `source` names it in messages."""
    try:
        return _Builder(text, source).document()
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        _refuse_odd_spaces(text, source, error.problem_mark.line + 1 if error.problem_mark else 0)
        if "nesting" in str(error.problem):
            raise InputError(f"{source}{line}: {_TOO_DEEP}") from None
        raise InputError(
            f"{source}{line}: not valid YAML: {error.problem}. Check the brackets, quotes and "
            "indentation (spaces, not tabs) there, and that a space follows each colon"
        ) from None
    except (yaml.YAMLError, UnicodeError):
        raise InputError(f"{source} holds characters that YAML forbids: save it as text") from None


def parse_json(text: str, source: str, remedy: str = "") -> Field:
    """JSON text. `remedy` ends the message if it is not JSON."""
    try:
        return Field(json.loads(text), source)
    except (ValueError, RecursionError):
        problem = f"{source} is not JSON"
        raise InputError(f"{problem}: {remedy}" if remedy else problem) from None


def _refuse_odd_spaces(text: str, source: str, last_line: int) -> None:
    """Pasted from a page or a paper, they look like spaces, and YAML takes them for letters."""
    for number, line in enumerate(text.splitlines()[:last_line], 1):
        if _ODD_SPACING.search(line.partition("#")[0]):
            raise InputError(f"{source}, line {number}: {ODD_SPACE_ADVICE}")


def write(path: Path, data: dict[str, Any], comment: str) -> None:
    """Write a YAML file with a comment at its top."""
    path.write_text(text_of(data, comment), encoding="utf-8")


def text_of(data: dict[str, Any], comment: str) -> str:
    """YAML text that `parse` reads back as the same data."""
    text = yaml.dump(
        data, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True
    )
    return f"# {comment}\n{text}"


def inline(data: dict[str, Any]) -> str:
    """YAML on one line."""
    return yaml.dump(
        data, Dumper=_Dumper, sort_keys=False, default_flow_style=True, width=10**6
    ).strip()


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def text(self, value: str) -> yaml.ScalarNode:
        # Quote all that the reader above would take for something else.
        plain = re.fullmatch(r"[A-Za-z][\w-]*", value, re.ASCII) and value.lower() not in _WORDS
        return self.represent_scalar("tag:yaml.org,2002:str", value, None if plain else '"')


_Dumper.add_representer(str, _Dumper.text)


def _is_name(route: Route) -> bool:
    """Names stay as typed, so that `007` and `1.10` are not numbers."""
    if route[:1] == ("network",) and route[-3:-2] in (("edges",), ("arcs",)):
        return route[-1] in (0, 1)
    if route[:1] == ("resources",) or route[:2] == ("market", "resources"):
        return True
    if route[-1:] in (("file",), ("column",)) and len(route) > 1 and route[-2] != "cost":
        return True
    return route == ("agent", "name") or route[:1] == ("agents",) and route[2:] == ("name",)


def _scalar(event: yaml.ScalarEvent, route: Route) -> Any:
    text = event.value
    if event.style or (text and _is_name(route)):
        return text
    # Text that is pasted from a paper or a page has a typographic minus.
    if _DECIMAL.fullmatch(signed := text.replace("\u2212", "-").replace("\u2013", "-")):
        digits = signed.replace("_", "")
        return int(digits) if digits.lstrip("+-").isdigit() and len(digits) < 40 else float(digits)
    return _WORDS.get(text.lower(), text)


class _Builder:
    def __init__(self, text: str, source: str) -> None:
        self._events: Iterator[Any] = yaml.parse(text, _LOADER)
        self._source = source
        self._lines: dict[Route, int] = {}
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._values = self._deepest = 0
        self._tight_pairs: list[tuple[int, str]] = []
        self._has_plain_lists = False

    def document(self) -> Field:
        next(self._events)
        if isinstance(next(self._events), yaml.StreamEndEvent):
            raise InputError(f"{self._source} is empty: start it with 'version: 1'")
        value = self._build(next(self._events), ())
        next(self._events)
        if not isinstance(following := next(self._events), yaml.StreamEndEvent):
            self._fail(following, (), "a second YAML document starts here: keep one per file")
        if self._tight_pairs and not self._has_plain_lists:
            line, typed = self._tight_pairs[0]
            notify(
                f"{self._source}, line {line}: [{typed}] is a list of two numbers. For one, write "
                f"{typed.replace(',', '.')}. For two, a space after the comma ends this notice"
            )
        return Field(value, self._source, (), self._lines)

    def _fail(self, event: Any, route: Route, problem: str) -> NoReturn:
        route = route[:6]
        if not route:
            raise InputError(f"{self._source}, line {event.start_mark.line + 1}: {problem}")
        Field(None, self._source, route, {route: event.start_mark.line + 1}).fail(problem)

    def _count(self, event: Any, route: Route, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > limits.NESTING:
            self._fail(event, route, _TOO_DEEP)
        if self._values > limits.VALUES:
            limit = f"the limit of {limits.VALUES:,} values, counting what aliases repeat"
            self._fail(event, route, f"takes the file past {limit}")

    def _build(self, event: Any, route: Route) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                self._fail(
                    event, route, f"*{event.anchor} has no &{event.anchor} finished above it"
                )
            value, values, height = self._anchors[event.anchor]
            self._count(event, route, values, len(route) + height)
            return value
        if event.tag is not None:
            self._fail(event, route, f"has the tag {event.tag}: remove it, or quote the text")
        before, deepest, self._deepest = self._values, self._deepest, 0
        self._count(event, route, 1, len(route))
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event, route)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(route)
        else:
            value = self._mapping(route)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before, self._deepest - len(route))
        self._deepest = max(deepest, self._deepest)
        return value

    def _sequence(self, route: Route) -> list[Any]:
        items: list[Any] = []
        gaps, last = set(), None
        for event in self._events:
            if isinstance(event, yaml.SequenceEndEvent):
                break
            if not isinstance(event, yaml.ScalarEvent):
                self._lines[(*route, len(items))] = event.start_mark.line + 1
            items.append(self._build(event, (*route, len(items))))
            if last is not None and type(items[-1]) is type(items[-2]) is int:
                gaps.add(event.start_mark.index - last.end_mark.index > 1)
            last = event
        if len(gaps) == 2:
            problem = (
                "mixes '1,5' with '1, 5': write decimals with a point, and a space after commas"
            )
            self._fail(event, route, problem)
        if route and gaps == {False} and len(items) == 2 and items[1] >= 0:
            self._tight_pairs.append((event.start_mark.line + 1, f"{items[0]},{items[1]}"))
        elif len(items) > 1 and type(items[0]) in (int, float):
            # Other lists then give the lengths, and would show a mistake.
            self._has_plain_lists = True
        return items

    def _mapping(self, route: Route) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for event in self._events:
            if isinstance(event, yaml.MappingEndEvent):
                break
            line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                self._fail(event, route, "has a key that is not plain text")
            place = (*route, event.value)
            if event.value != event.value.strip(ODD_SPACES) and not event.style:
                self._fail(event, route, ODD_SPACE_ADVICE)
            if not event.style and (typed := _NO_SPACE.fullmatch(event.value)):
                advice = f"needs a space after its colon: write '{typed[1]}: {typed[2]}'"
                self._fail(event, route, f"'{event.value}' {advice}")
            if event.value in mapping:
                self._fail(event, place, f"is repeated from line {self._lines[place]}: keep one")
            self._lines[place] = line
            mapping[event.value] = self._build(next(self._events), place)
        merged = mapping.pop("<<", [])
        for base in merged if isinstance(merged, list) else [merged]:
            if not isinstance(base, dict):
                self._fail(event, route, "has a '<<' that must merge a mapping")
            mapping = base | mapping
        return mapping
