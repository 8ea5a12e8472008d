"""Numbers as people write them: either decimal mark, grouped thousands, and perhaps a unit."""

import re
import unicodedata
from collections.abc import Iterable

MISSING = {"na", "n/a", "nan", "null", "none", "-", "--", "–", "—", "*", "."}
INFINITE = {"inf", "+inf", "infinity", "∞"}

_NUMBER = re.compile(r"([+-]?[.,]?\d[\d.,' ’]*?(?:[eE][+-]?\d+)?) ?([^\W\d_]{1,8}|° ?[CFK]?|%(?: ?RH)?)?", re.ASCII)
_COULD_BE_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def _spelling(decimal: str) -> re.Pattern[str]:
    grouping = f"[{'.' if decimal == ',' else ','}' ’]"
    return re.compile(rf"[+-]?(?:\d*|[1-9]\d{{0,2}}(?:{grouping}\d{{3}})+)(?:[{decimal}]\d*)?(?:[eE][+-]?\d+)?")


_SPELLINGS = {mark: _spelling(mark) for mark in ".,"}


def split_unit(text: str) -> tuple[str, str] | None:
    """The numeral and the unit after it, or None if `text` is not a number."""
    if text.isascii() and text.isdigit():
        return text, ""
    if any(unicodedata.category(char) == "No" for char in text):  # normalising would turn 10³ into 103
        return None
    match = _NUMBER.fullmatch(unicodedata.normalize("NFKC", text).replace("−", "-").removeprefix("'"))
    return None if match is None else (match[1].strip(), match[2] or "")


def could_be_either(numeral: str) -> bool:
    """As 1,250 and 1.250 could."""
    return _COULD_BE_EITHER.fullmatch(numeral) is not None


def marks_shown(numerals: Iterable[str]) -> set[str]:
    """The decimal marks that some numeral can only be read with."""
    marks = set()
    for numeral in numerals:
        if not numeral.isdigit():
            readable = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(numeral)]
            if len(readable) == 1:
                marks.add(readable[0])
    return marks


def to_float(numeral: str, decimal: str) -> float | None:
    if not _SPELLINGS[decimal].fullmatch(numeral):
        return None
    return float(re.sub(rf"[^\d{decimal}eE+-]", "", numeral).replace(",", "."))
