"""Finding the units in the lines above a table's numbers."""

import re
from collections.abc import Sequence

from femheat.errors import InputError
from femheat.text import units
from femheat.text.unit_spelling import parse_unit

BRACKETED = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_VARIABLE = re.compile(r"(?<=\w)\([xyrztT]\)")  # as in k(T)
_PROPERTY = re.compile(r"k\b|λ|(?i:cp\b|rho\b|lambda|(thermal )?conductivity|density|specific)")
_MULTIPLIER = re.compile(r"10 ?(\^|\*\*|[⁻²³⁴-⁹])|[x×*·/] ?10+\b|\b10+ ?[x×*·]|\b1[eE][-+]?\d")


def header_units(lines: Sequence[list[str]]) -> tuple[str, str]:
    """The two columns' units, from the last line of two cells.

    That may be a row of units with gaps, which the row of names above it fills. Anything else above
    it is a title.
    """
    for index, cells in reversed(list(enumerate(lines))):
        if len(cells) != 2:
            _refuse_stray_units(cells)
            continue
        found = _units_of(cells)
        names = lines[index - 1] if index else []
        for column, name in enumerate(names if len(names) == 2 else ()):
            if not found[column] and (cells[column] == "-" or BRACKETED.search(name)):
                found[column] = _units_of(names)[column]
        return found[0], found[1]
    return "", ""


def _refuse_stray_units(cells: list[str]) -> None:
    for word in re.findall(r"[^\s,;()\[\]]+", " ".join(cells)):
        if (len(word) > 1 or word in "KF") and word != "in" and _kind(word):
            raise InputError(
                f"the header holds the unit {word!r}, but its column cannot be told. "
                "Write a header of two cells, parted like the rows: 'T [degC], k [W/(m K)]'."
            )


def _units_of(cells: list[str]) -> list[str]:
    argument, value = (_VARIABLE.sub("", cell).strip() for cell in cells)
    if _PROPERTY.match(argument) or re.match(r"(?i)time\b", value):
        raise InputError(
            f"the columns {argument!r} and {value!r} seem to be swapped. "
            "Put the temperature, time or position first."
        )
    # Beside a temperature, K and C name properties. Elsewhere they are units.
    symbol = len(value) == 1 and (value not in "KCFW" or re.match("T$|(?i:temp)", argument))
    return [_unit_in(argument, is_argument=True), "" if symbol else _unit_in(value)]


def _unit_in(heading: str, is_argument: bool = False) -> str:
    """The unit in a heading. One that is set off but unknown is returned, to be refused."""
    if _MULTIPLIER.search(heading):
        raise InputError(
            f"the heading {heading!r} holds a multiplier, which can be meant either way round. "
            "Use a unit with a prefix, such as mW/(m K)."
        )
    return _known_ending(heading, is_argument) or _set_off(heading, is_argument)


def _known_ending(heading: str, is_argument: bool) -> str:
    """The longest end of the heading that is a unit which this column can have."""
    axes = (units.TIME, units.LENGTH)
    allowed = {*axes, units.TEMPERATURE} if is_argument else set(units.KINDS) - set(axes)
    if not is_argument and re.fullmatch("[^/]* [ck]", heading):
        return ""  # a symbol, as in "conductivity k"
    for start in re.finditer(r"^|(?<=[ _/,])|(?=[°℃℉])", heading):
        ending = heading[start.end() :].strip()
        if re.match(r"\(|in |[^WJ°][ _]", ending):  # brackets, or the symbol in "c J/(kg K)"
            continue
        for spelling in (ending, ending.replace("_", " "), ending.replace("_", "/")):
            if spelling.strip() and _kind(spelling) in allowed:
                return spelling.strip()
    return ""


def _set_off(heading: str, is_argument: bool) -> str:
    """What the heading marks as a unit by brackets, a comma, a slash, "in" or a degree sign."""
    brackets = [square or curved for square, curved in BRACKETED.findall(heading)]
    if brackets and not re.search(r"\w/", BRACKETED.sub("", heading).removesuffix("/")):
        return "" if brackets[-1].strip() in ("-", "1") else str(brackets[-1]).strip()
    introduced = r"(?:, | / | in )(.+)" if is_argument else r"(?:, | / )(.+)"
    found = re.search(introduced, heading) or re.search(r"([^ _]*[/°].*)", heading)
    return found[1].strip() if found else ""


def _kind(spelling: str) -> units.Kind | None:
    try:
        return units.kind_of(parse_unit(spelling, common_only=True))
    except InputError:
        return None
