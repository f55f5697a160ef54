"""Numbers and quantities as people type them, and their values in SI units."""

import math
import re
import sys
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from femheat.errors import FemheatWarning, InputError
from femheat.text.unit_spelling import Unit, parse_unit

MAX_NUMBER_LENGTH = 100


@dataclass(frozen=True)
class Kind:
    """What a value measures, and the unit that femheat holds it in."""

    name: str
    si: str


LENGTH = Kind("length", "m")
TEMPERATURE = Kind("temperature", "K")
TIME = Kind("time", "s")
ANGLE = Kind("angle", "deg")
CONDUCTIVITY = Kind("conductivity", "W/(m K)")
LINEAR_TRANSMITTANCE = Kind("linear thermal transmittance", "W/(m K)")
FILM = Kind("heat transfer coefficient", "W/(m^2 K)")
RESISTANCE = Kind("thermal resistance", "m^2 K/W")
WHOLE_RESISTANCE = Kind("thermal resistance of a whole area", "K/W")
WHOLE_CONDUCTANCE = Kind("thermal conductance of a whole area", "W/K")
FLUX = Kind("heat flux", "W/m^2")
GENERATION = Kind("heat generation", "W/m^3")
POWER = Kind("power", "W")
DENSITY = Kind("density", "kg/m^3")
SPECIFIC_HEAT = Kind("specific heat", "J/(kg K)")
MOLAR_HEAT = Kind("molar heat capacity", "J/(mol K)")
MOLAR_ENERGY = Kind("molar energy", "J/mol")
MOLAR_MASS = Kind("molar mass", "kg/mol")
MASS_FLOW = Kind("mass flow", "kg/s")
VOLUME = Kind("volume", "m^3")
FLOW = Kind("volume flow", "m^3/s")
VISCOSITY = Kind("dynamic viscosity", "kg/(m s)")
SPEED = Kind("speed", "m/s")
FRACTION = Kind("fraction", "")
# No key takes these two, but a refusal names them when their unit is given by mistake.
LATENT_HEAT = Kind("latent heat", "J/kg")
AREA = Kind("area", "m^2")
KINDS = tuple(value for value in list(globals().values()) if isinstance(value, Kind))

# Dashes, the Arabic decimal and thousands marks, and the invisible marks of text direction.
_PLAIN = str.maketrans("−–‐‑－٫٬’", "-----.''", "\u200b\u200e\u200f\u061c\ufeff")
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?:"
    r"(?P<grouped>[1-9]\d{0,2}(?P<gap>[,.' ])\d{3}(?:(?P=gap)\d{3})*)"
    r"(?:(?!(?P=gap))(?P<mark>[.,])(?P<decimals>\d+))?(?![\d.,])"
    r"|(?P<plain>\d+(?:\.\d*|,\d+)?|[.,]\d+)"
    r")(?P<exponent>[eE][-+]?\d+)?"
)
_FRACTION = re.compile(
    r"(?P<sign>[-+]?)(?:(?P<whole>\d{1,6})[ -])?(?P<above>\d{1,3})/(?P<below>[1-9]\d{0,2})"
    r"(?![\d.,/])"
)
_FEET_AND_INCHES = re.compile(
    r"(?P<sign>[-+]?)(?P<feet>\d{1,6}) ?(?:['′]|ft|feet|foot) ?-? ?(?P<inches>\d[\d ./-]*?) ?"
    r"(?:[\"″”]|''|in|inch|inches)"
)


def _plain(text: str) -> str:
    """The text with ASCII digits and signs, and single spaces."""
    plain = " ".join(text.translate(_PLAIN).split())
    return plain if plain.isascii() else re.sub(r"\d", lambda digit: str(int(digit[0])), plain)


def _quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:40] + "...")


def starts_with_number(text: str) -> bool:
    """Whether the text is a number, or begins with one."""
    return _NUMBER.match(_plain(text)) is not None


def decimal_mark(text: str) -> str | None:
    """The decimal mark that a number proves: "." or ",", or "" for none. None if not a number.

    >>> [decimal_mark(text) for text in ("2,5", "1,234.5", "1,234", "12", "twelve")]
    [',', '.', '', '', None]
    """
    found = _NUMBER.fullmatch(_plain(text))
    if found is None:
        return None
    if found["plain"]:
        return re.sub(r"\d", "", found["plain"])
    if _either_way(found):
        return found["gap"] if found["exponent"] else ""
    return found["mark"] or {",": ".", ".": ","}.get(found["gap"], "")


def _either_way(found: re.Match[str]) -> bool:
    """Whether the number's only mark could part thousands as well as decimals."""
    gap = found["gap"]
    return gap in (",", ".") and not found["mark"] and found["grouped"].count(gap) == 1


def _value(found: re.Match[str], decimal_comma: bool = False) -> float:
    if len(found[0]) > MAX_NUMBER_LENGTH:
        raise InputError(f"a number is longer than {MAX_NUMBER_LENGTH} characters. Shorten it.")
    digits = found["plain"] or found["grouped"]
    if _either_way(found):
        if found["gap"] == "," and not (decimal_comma or found["exponent"]):
            raise InputError(
                f"{found[0]!r} is ambiguous: the comma may mark decimals or thousands. "
                f"Write {found[0].replace(',', '.')} or {found[0].replace(',', '')}."
            )
    elif found["grouped"]:
        digits = f"{digits.replace(found['gap'], '')}.{found['decimals'] or 0}"
    value = float(found["sign"] + digits.replace(",", ".") + (found["exponent"] or ""))
    if not math.isfinite(value):
        raise InputError(f"the number {found[0]} is too large. Check its exponent.")
    return value


def parse_number(text: str, *, decimal_comma: bool = False) -> float:
    """The number that the text spells. "1,234" is refused unless a comma is known to be decimal.

    >>> parse_number("−2,5")
    -2.5
    """
    found = _NUMBER.fullmatch(_plain(text))
    if found is None:
        raise InputError(f"{_quoted(text)} is not a number. Write one such as 2.5 or 1e-3.")
    return _value(found, decimal_comma)


def split_quantity(text: str) -> tuple[float, str]:
    """The number and the unit's text, which is empty for a bare number.

    >>> split_quantity("80mm")
    (80.0, 'mm')
    >>> split_quantity("1 1/2 in")
    (1.5, 'in')
    """
    plain = _plain(re.sub("[¼-¾⅐-⅞]", _spelled_fraction, text).replace("⁄", "/"))
    if both := _FEET_AND_INCHES.fullmatch(plain):
        inches = 12 * int(both["feet"]) + split_quantity(f"{both['inches']} in")[0]
        return -inches if both["sign"] == "-" else inches, "in"
    fraction = _FRACTION.match(plain)
    found = fraction or _NUMBER.match(plain)
    unit = plain[found.end() :].strip() if found else ""
    unit = {"'": "ft", "′": "ft", "''": "in", "”": "in"}.get(unit, unit)
    # Without a unit, 1/2 and 1-1/2 are arithmetic.
    is_arithmetic = fraction and not unit and " " not in fraction[0]
    if found is None or is_arithmetic or re.match(r"[-+*/^.,'×\d⁰¹²³⁴-⁹]", unit):
        raise InputError(
            f"{_quoted(text)} is not a number with a unit. "
            "Write one decimal number and then its unit, as in '2.5 mm' or '1e-3 m'."
        )
    if fraction is None:
        return _value(found), unit
    size = int(found["whole"] or 0) + int(found["above"]) / int(found["below"])
    return -size if found["sign"] == "-" else size, unit


def _spelled_fraction(symbol: re.Match[str]) -> str:
    """½ as 1/2, set apart from a whole number before it."""
    after_digit = symbol.string[: symbol.start()][-1:].isdigit()
    return " " * after_digit + unicodedata.normalize("NFKD", symbol[0])


def is_unit(text: str) -> bool:
    """Whether the text spells a unit."""
    try:
        parse_unit(text)
    except InputError:
        return False
    return True


def unit_warnings(text: str) -> tuple[FemheatWarning, ...]:
    """The warnings on how a unit is read, alone or after a number. Other text has none."""
    try:
        return parse_unit(split_quantity(text)[1] if starts_with_number(text) else text).warnings
    except InputError:
        return ()


def kind_of(unit: Unit) -> Kind | None:
    """The first kind of value that the unit can measure."""
    return next((kind for kind in KINDS if parse_unit(kind.si).powers == unit.powers), None)


def _unit_of_kind(text: str, kind: Kind) -> Unit:
    unit = parse_unit(text.strip() or kind.si)
    fix = f"Use a unit such as {kind.si!r}." if kind.si else "Give a bare number or a percentage."
    if kind == TEMPERATURE:
        fix = "Use 'degC', 'K' or 'degF'."
    if unit.powers != parse_unit(kind.si).powers:
        other = kind_of(unit)
        if text.isupper():
            fix += " Letter case matters."
        mismatch = f"a unit of {other.name}, not of" if other else "not a unit of"
        raise InputError(f"{text!r} is {mismatch} {kind.name}. {fix}")
    if kind == TEMPERATURE and unit.zero is None:
        raise InputError(f"{text!r} measures a difference, not a temperature. {fix}")
    if not 1e-100 < unit.scale < 1e100:
        raise InputError(f"the unit {text!r} is too large or too small. {fix}")
    return unit


def conversion(unit: str, kind: Kind) -> tuple[float, float]:
    """The scale and offset for which SI = scale * value + offset. An empty unit is SI.

    >>> conversion("°C", TEMPERATURE)
    (1.0, 273.15)
    """
    found = _unit_of_kind(unit, kind)
    return float(found.scale), float(found.zero or 0)


def measures(unit: str, kind: Kind) -> bool:
    """Whether the text spells a unit of this kind."""
    return bool(unit) and is_unit(unit) and parse_unit(unit).powers == parse_unit(kind.si).powers


def between(unit: str, other: str) -> tuple[float, float]:
    """The scale and offset that take a value from one unit to another.

    >>> between("degC", "degF")
    (1.8, 32.0)
    """
    if unit == other:
        return 1.0, 0.0
    source, target = parse_unit(unit), parse_unit(other)
    if source.powers != target.powers:
        kind = kind_of(source)
        wanted = f"a unit of {kind.name}" if kind else "a unit of the same kind"
        raise InputError(f"{unit or 'a ratio'} cannot be converted to {other!r}. Give {wanted}.")
    if source.zero is not None and target.zero is None:
        raise InputError(f"{other!r} measures a difference. Use 'degC', 'K' or 'degF'.")
    if not 1e-100 < source.scale / target.scale < 1e100:
        raise InputError(f"the unit {other!r} is too large or too small. Use one nearer {unit!r}.")
    shift = 0 if source.zero is None else source.zero - (target.zero or 0)
    return float(source.scale / target.scale), float(shift / target.scale)


def to_si(text: str, kind: Kind) -> float:
    """The value in SI units, rounded once, so that "9 mm" and 0.009 are the same float.

    >>> to_si("2,5 mm", LENGTH)
    0.0025
    """
    number, spelling = split_quantity(text)
    unit = _unit_of_kind(spelling, kind)
    exact = Fraction(repr(number)) * unit.scale + (unit.zero or 0)
    if abs(exact) > sys.float_info.max:
        raise InputError(f"{_quoted(text)} is too large. Check its exponent.")
    return float(exact)


def is_quantity(value: object) -> bool:
    """Whether the value is a pint quantity, of any registry."""
    return all(hasattr(type(value), name) for name in ("magnitude", "unit_items", "to_root_units"))


def carries_unit(value: object) -> bool:
    """Whether the value is a pint quantity or an estimate, which `quantity_text` can spell."""
    return is_quantity(value) or {"value", "error", "unit"} <= set(getattr(value, "__dict__", ()))


def quantity_text(quantity: Any) -> str:
    """A pint quantity or an estimate as text that `to_si` reads back at full precision."""
    if not is_quantity(quantity):
        if not isinstance(quantity.value, int | float):
            raise InputError("the estimate must hold one value. Of a transient's, pick one: [-1].")
        return f"{float(quantity.value)!r} {quantity.unit}".strip()
    try:
        is_clear = not parse_unit(_unit_text(quantity)).warnings
    except InputError:
        is_clear = False
    if not is_clear:  # only the quantity's own registry knows what its unit means
        quantity = quantity.to_root_units()
    try:
        number = float(quantity.magnitude)
    except (TypeError, ValueError, OverflowError):
        raise InputError("the quantity must hold one real number.") from None
    return f"{number!r} {_unit_text(quantity)}".strip()


def _unit_text(quantity: Any) -> str:
    return " ".join(
        name if power == 1 else f"{name}^{power:g}" for name, power in quantity.unit_items()
    )
