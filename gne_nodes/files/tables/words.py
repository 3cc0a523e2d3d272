"""What one cell looks like: a number, a missing number, a unit, or the label of a total."""

from __future__ import annotations

import re

GROUP_MARKS = " '\u2019\xa0\u202f\u2009"
"""These stand only between thousands. A point or a comma may also be the decimal mark."""


def _number(decimal: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{other}{GROUP_MARKS}])\d{{3}}((?P=mark)\d{{3}})*"
    plain = rf"(\d+[{decimal}]?\d*|[{decimal}]\d+)(e[-+]?\d+)?"
    return re.compile(rf"[-+]?({plain}|{grouped}([{decimal}]\d*)?|inf(inity)?)", re.ASCII | re.I)


NUMBER = {".": _number(".", ","), ",": _number(",", ".")}
"""By decimal mark."""
_MISSING = re.compile(
    r"[-?.*x\u2014\u2026]{1,3}|[-+]?nan|nat|<?#?n[/.]?[aevd]\.?>?|k\.a\.|#+|#[\w/]+[!?]|#nv|err:\d+"
    r"|null|none|nil|tb[acd]|missing|unknown|error|no data|not available|=[^=].*",
    re.I,
)
_UNITS = (
    r"[kmgt]?(w|wh|va|var|v|a|ah|j|hz|n|nm|pa)|eur|euros?|usd|gbp|chf|[dns][oke]k|ct|cents?|pence"
    r"|[kcm]?m[23\xb2\xb3]?|m?s|sec|min|h|hours?|k?g|t|l|rad|deg|\xb0[cf]?|%|[$\u20ac\xa3\xa5]|p\.?u\.?"
)
_UNIT = re.compile(rf"[\[(].+[\])]|({_UNITS})(\s?(/|per)\s?\S+)?|\w+/({_UNITS})", re.I)
_WITH_UNIT = re.compile(rf"[-+(<>~$\u20ac\xa3 ]*[\d.,]*\d[\d.,]*\s?({_UNIT.pattern})?[)*]?", re.I)
_MISTYPED = re.compile(r"[-+.]?\d[\d.,e+\- ]*.{0,3}", re.I)
_DATE_OR_TIME = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}\b.*|\d{1,2}:\d\d.*|\d{4}-\d\d")
_SUMMARY = re.compile(r"(min|max)(imum)?|peak|median|std\.?( dev\.?)?|count", re.I)
_TOTAL = re.compile(
    r"(grand |sub-?)?(totals?|totale|totaal|sum|summe|somme|suma|gesamt|insgesamt|gesamtsumme"
    r"|mean|average|avg|mittelwert|durchschnitt|moyenne)\b(?P<rest>.*)",
    re.I,
)


def folded(name: str) -> str:
    """A header without its letter case, its spacing, or the # that numpy puts before it."""
    return " ".join(name.removeprefix("#").casefold().split())


def is_number(cell: str) -> bool:
    """Whether the text is a number, with either decimal mark."""
    return bool(NUMBER["."].fullmatch(cell) or NUMBER[","].fullmatch(cell))


def is_missing(cell: str) -> bool:
    """What programs and people write where they have no number. `x` alone is a common header."""
    return cell.lower() != "x" and bool(_MISSING.fullmatch(cell))


def is_meant_as_number(cell: str) -> bool:
    """A number, or a cell that stands in the place of one."""
    if is_number(cell) or is_missing(cell):
        return True
    is_like_one = _WITH_UNIT.fullmatch(cell) or _MISTYPED.fullmatch(cell)
    return bool(is_like_one) and not is_date_or_time(cell)


def is_date_or_time(cell: str) -> bool:
    """Whether the text is a date or a time, in any of the usual orders."""
    return bool(_DATE_OR_TIME.fullmatch(cell))


def is_unit(cell: str) -> bool:
    """Such as `kW`, `EUR/MWh` or anything in brackets."""
    return bool(_UNIT.fullmatch(cell)) and not is_missing(cell) and not _WITH_UNIT.fullmatch(cell)


def begins_as_total(cell: str) -> bool:
    """Such as `Total for the day`, but also a firm called `Total Energy`."""
    return bool(_TOTAL.fullmatch(cell))


def is_total(cell: str) -> bool:
    """Such as `Total`, `Sum:` or `Average (kW)`."""
    match = _TOTAL.fullmatch(cell)
    rest = match["rest"].strip(" :.") if match else ""
    return bool(match) and (not rest or is_unit(rest))


def is_summary(cell: str) -> bool:
    """Such as `Max:`. Among names, it could be one, so it counts only below rows of times."""
    return bool(_SUMMARY.fullmatch(cell.strip(" :")))
