"""Reading a unit as people spell it.

The grammar is femheat's own, because pint reads W/mK as watts per millikelvin and works out any
arithmetic in a unit. Pint is asked only for single names that are not in the table below.
"""

import math
import re
import threading
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

from femheat.errors import FemheatWarning, InputError, suggest

MAX_UNIT_LENGTH = 200
MAX_UNIT_POWER = 9


@dataclass(frozen=True)
class Unit:
    """An exact multiple of a product of m, kg, s, K, mol and the degree of angle."""

    scale: Fraction
    powers: tuple[int, ...]
    zero: Fraction | None = None  # in kelvin; only a temperature scale standing alone has one
    warnings: tuple[FemheatWarning, ...] = field(default=(), compare=False)  # on how it was read


def _unit(scale: str | float | Fraction = 1, zero: str | None = None, **powers: int) -> Unit:
    exponents = tuple(powers.get(base, 0) for base in ("m", "kg", "s", "K", "mol", "deg"))
    return Unit(Fraction(scale), exponents, None if zero is None else Fraction(zero))


_FOOT = Fraction("0.3048")
_US_GALLON = 231 * Fraction("0.0254") ** 3
_ENERGY = {"kg": 1, "m": 2, "s": -2}
_POWER = {"kg": 1, "m": 2, "s": -3}
_SPELLINGS = {
    "m meter metre meters metres": _unit(m=1),
    "cm centimeter": _unit("0.01", m=1),
    "mm millimeter": _unit("0.001", m=1),
    "um µm μm": _unit("1e-6", m=1),
    "km": _unit(1000, m=1),
    "in inch inches": _unit("0.0254", m=1),
    "ft foot feet": _unit("0.3048", m=1),
    "thou mil mils": _unit("0.0000254", m=1),
    "L l liter litre": _unit("0.001", m=3),
    "cc": _unit("1e-6", m=3),
    "kg Kg kilogram": _unit(kg=1),
    "g gram": _unit("0.001", kg=1),
    "lb lbm": _unit("0.45359237", kg=1),
    "s sec second seconds": _unit(s=1),
    "ms": _unit("0.001", s=1),
    "min mins minute minutes": _unit(60, s=1),
    "h hr hrs hour hours": _unit(3600, s=1),
    "d day days": _unit(86400, s=1),
    "week weeks": _unit(7 * 86400, s=1),
    "yr year years": _unit(365.25 * 86400, s=1),
    "gpm GPM": _unit(_US_GALLON / 60, m=3, s=-1),
    "gph GPH": _unit(_US_GALLON / 3600, m=3, s=-1),
    "cfm CFM": _unit(_FOOT**3 / 60, m=3, s=-1),
    "lpm LPM": _unit("1/60000", m=3, s=-1),
    "fpm FPM": _unit(_FOOT / 60, m=1, s=-1),
    "fps": _unit(_FOOT, m=1, s=-1),
    "mph MPH": _unit("0.44704", m=1, s=-1),
    "pcf": _unit(Fraction("0.45359237") / _FOOT**3, kg=1, m=-3),
    "mol mole": _unit(mol=1),
    "kmol": _unit(1000, mol=1),
    "J joule": _unit(1, None, **_ENERGY),
    "kJ": _unit(1000, None, **_ENERGY),
    "Btu BTU btu": _unit("1055.056", None, **_ENERGY),
    "cal": _unit("4.184", None, **_ENERGY),
    "kcal": _unit(4184, None, **_ENERGY),
    "W w watt": _unit(1, None, **_POWER),
    "Btuh BTUH btuh": _unit(Fraction("1055.056") / 3600, None, **_POWER),
    "mW": _unit("0.001", None, **_POWER),
    "kW kw KW": _unit(1000, None, **_POWER),
    "MW": _unit(10**6, None, **_POWER),
    "K k degK kelvin": _unit(1, "0", K=1),
    "degC C c celsius degree_Celsius": _unit(1, "273.15", K=1),
    "degF F f fahrenheit degree_Fahrenheit": _unit("5/9", "45967/180", K=1),
    "degR R rankine degree_Rankine": _unit("5/9", "0", K=1),
    "delta_degC delta_degree_Celsius": _unit(K=1),
    "delta_degF delta_degree_Fahrenheit": _unit("5/9", K=1),
    "deg degree degrees": _unit(deg=1),
    "rad radian": _unit(180 / math.pi, deg=1),
    "percent": _unit("0.01"),
}
COMMON_UNITS = {name: unit for names, unit in _SPELLINGS.items() for name in names.split()}
# Capitals that can mean nothing else. MM and MW can.
_IN_CAPITALS = ("in", "ft", "hr", "hrs", "min", "sec", "lb", "lbm", "kg", "kcal", "watt")
# Shorthand that pint lacks or misreads: to it, kmph is a thousand miles an hour.
_SHORTHAND = {spelled: name for name in _IN_CAPITALS for spelled in (name.upper(), name.title())}
_SHORTHAND |= {"KJ": "kJ", "Kw": "kW", "Watts": "W", "LBS": "lb", "Lbs": "lb", "gm": "g"}
_SHORTHAND |= {"Gal": "gal", "GAL": "gal", "sf": "ft^2", "SF": "ft^2", "pph": "lb/h"}
_SHORTHAND |= {"kmph": "km/h", "KPH": "km/h", "cfh": "ft^3/h", "CFH": "ft^3/h", "cfs": "ft^3/s"}
_SHORTHAND |= {"lph": "L/h", "LPH": "L/h", "lps": "L/s", "cmh": "m^3/h", "CMH": "m^3/h"}
_TWO_MEANINGS = {
    r"(k|M|kilo|mega)?tons?|Tons?|TONS?": "a short ton, a long ton, a tonne or a ton of "
    "refrigeration. Use tonne, lb or kW",
    r"grs?|Gr|GR": "a gram or a grain. Use g",
    r"mts?|Mt|MT": "a metre, a metric ton or a megatonne. Use m or tonne",
    r"Mm": "a millimetre or a megametre. Use mm",
    r"cwt": "100 or 112 pounds. Use lb",
    r"(?i:M+btuh?|M+BH)": "a thousand Btu to some and a million to others. Use Btu",
    r"(?i:M+(scf[dhm]?|cfm|g[dh]|gp[dhm]))": "a thousand of the unit to some and a million to "
    "others. Write the number out, in gal or ft^3",
}
# Names that US trade reads in its own way, in any letter case. The group is the prefix: there M is
# the Roman thousand. To pint it is a million, and a barrel holds 31.5 gallons.
_TRADE_PREFIXES = {"": 1, "k": 1000, "m": 1000, "mm": 10**6}
_US_TRADE = {
    r"(k|m{0,2})(?:bbl|barrel)s?": "oil_barrel",
    r"(k|m{0,2})bo?pd": "oil_barrel/d",
    r"(mm?)(?:lbm?|pound)s?": "lb",
    r"(mm?)(?:gal|gallon)s?": "gal",
    r"(mm?)therms?": "therm",
    r"(mm?)(?:cf|cu_fts?)": "ft^3",
    r"(mm?)cfd": "ft^3/d",
    r"(mm?)cfh": "ft^3/h",
    r"(k|mm?)ft3": "ft^3",
    r"(k|mm?)yd3": "yd^3",
}
_SQUARE_OR_CUBIC = re.compile(
    r"(?i)\b(?:(sq|square)|cu|cubic)\.? ?(ft|feet|foot|inch(?:es)?|in|yd|met(?:er|re)s?|[cm]?m)\b"
)

_SYMBOLS = str.maketrans(
    dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−–·⋅∙•×º˚\u212a（）／", "0123456789---*****°°K()/", strict=True))
    | {"\N{CYRILLIC CAPITAL LETTER ES}": "C", "\N{CYRILLIC CAPITAL LETTER KA}": "K"}
    | {"℃": "°C", "℉": "°F", "%": " percent ", '"': " in ", "″": " in "}
)
_TEMPERATURE_SCALE = re.compile(
    r"(?<!delta_)(?<!delta_degree_)(?:(?:°|deg(?:\.|rees?)?)[ _]?(celsius|fahrenheit|kelvin|[cfkr])"
    r"|\b(celsius|fahrenheit|kelvin))(?![a-z])",
    re.IGNORECASE,
)
# In Btu/hr-ft2-F/in, the last slash belongs to the gradient in degrees per inch.
_PER_GRADIENT = re.compile(r"(?i)^(btuh? ?/[^()]*ft\^?2[^()]*?)\b((?:deg)?[FR]) ?/ ?in$")
_TOKEN = re.compile(
    r" ?(?:(?P<divide>/|per\b)|(?P<open>\()|(?P<times>[*.-])"
    r"|(?:(?P<name>[^\W\d]+)|(?P<close>\)))"
    r"(?:(?: ?(?:\^|\*\*) ?)?(?P<power>[-+]?[0-9]+)(?!\.[0-9])"
    r"| ?(?:\^|\*\*) ?[({](?P<enclosed>[-+]?[0-9]+)[)}])?)"
)
_PINT_BASES = ("meter", "kilogram", "second", "kelvin", "mole", "radian")
_REGISTRY_LOCK = threading.Lock()


@lru_cache(maxsize=1024)  # a long table may name its units in every row
def parse_unit(text: str, *, common_only: bool = False) -> Unit:
    """The unit that the text spells. With `common_only`, pint is not asked.

    >>> parse_unit("W/m²K") == parse_unit("W m-2 degC-1")
    True
    """
    if len(text) > MAX_UNIT_LENGTH:
        raise InputError(f"the unit is longer than {MAX_UNIT_LENGTH} characters. Shorten it.")
    factors = [
        (unit, power * outer)
        for name, written, outer in _factors(text)
        for unit, power in _run_together(name, written, common_only)
    ]
    if len(factors) == 1 and factors[0][1] == 1:
        return factors[0][0]
    scale, powers = Fraction(1), _unit().powers
    for unit, power in factors:
        scale *= unit.scale**power
        powers = tuple(old + power * new for old, new in zip(powers, unit.powers, strict=True))
    return Unit(scale, powers, warnings=tuple(w for unit, _ in factors for w in unit.warnings))


def _tidied(text: str) -> str:
    """The text with plain symbols, single spaces and one spelling of each temperature scale."""
    plain = " ".join(text.translate(_SYMBOLS).split())
    plain = _SQUARE_OR_CUBIC.sub(lambda found: f"{found[2]}^{2 if found[1] else 3} ", plain)
    plain = _TEMPERATURE_SCALE.sub(lambda found: f" deg{(found[1] or found[2])[0].upper()}", plain)
    plain = " ".join(plain.replace("°", " deg ").split())
    return _PER_GRADIENT.sub(r"\1(\2/in)", plain)


def _factors(text: str) -> list[tuple[str, int, int]]:
    """Each name, the power written on it, and the power from the slashes and brackets around it.

    All that follows a slash divides, up to the end of its brackets.
    """
    unreadable = InputError(
        f"the unit {text!r} cannot be read. Write names with whole powers from "
        f"-{MAX_UNIT_POWER} to {MAX_UNIT_POWER}, as in 'W/(m^2 K)', and no arithmetic."
    )
    plain = _tidied(text)
    factors: list[tuple[str, int, int]] = []
    brackets: list[tuple[int, int]] = []  # where each open bracket starts, and the sign before it
    position, sign, after_name = 0, 1, False
    while position < len(plain):
        token = _TOKEN.match(plain, position)
        if token is None:
            raise unreadable
        position = token.end()
        power = int(token["power"] or token["enclosed"] or 1)
        if token["name"]:
            factors.append((token["name"], power, sign))
        elif token["open"]:
            brackets.append((len(factors), sign))
            sign = 1
        elif not after_name or (token["close"] and not brackets):
            raise unreadable
        elif token["close"]:
            start, sign = brackets.pop()
            factors[start:] = [(name, own, by * sign * power) for name, own, by in factors[start:]]
        elif token["divide"]:
            sign = -1
        after_name = bool(token["name"] or token["close"])
    unfinished = brackets or (plain and not after_name and not plain.endswith("."))
    if unfinished or not all(0 < abs(own * by) <= MAX_UNIT_POWER for _, own, by in factors):
        raise unreadable
    return factors


def _run_together(name: str, power: int, common_only: bool) -> list[tuple[Unit, int]]:
    """The unit of this name, or the two that were typed without a space, as in kgK and Wm-2."""
    if name in COMMON_UNITS:
        return [(COMMON_UNITS[name], power)]
    if name in _SHORTHAND and not common_only:
        return [(parse_unit(_SHORTHAND[name]), power)]
    if not common_only and (unit := _as_in_us_trade(name)):
        return [(unit, power)]
    if not common_only and abs(power) == 3 and (unit := _as_in_us_trade(f"{name}3")):
        return [(unit, power // 3)]  # the prefix of Mft3 is not cubed
    for pattern, meanings in _TWO_MEANINGS.items():
        if re.fullmatch(pattern, name):
            raise InputError(f"{name!r} has more than one meaning: it is {meanings}.")
    pairs = [
        (COMMON_UNITS[name[:cut]], COMMON_UNITS[name[cut:]])
        for cut in range(1, len(name))
        if name[:cut] in COMMON_UNITS and name[cut:] in COMMON_UNITS
    ]
    # Here pint would see a prefix: millikelvin in W/mK, millihours in kcal/mh°C, hectofeet.
    misleading = pairs and (pairs[0][1].zero is not None or name in ("mh", "hm", "hft"))
    if not (misleading or common_only) and (unit := _from_pint(name)):
        return [(unit, power)]
    if len(pairs) != 1:
        usual = (names.split()[0] for names in _SPELLINGS)
        raise InputError(f"{name!r} is not a known unit. {suggest(name, usual)}")
    return [(pairs[0][0], 1), (pairs[0][1], power)]


def _as_in_us_trade(name: str) -> Unit | None:
    """The unit that US trade means by this name, with a warning that says so."""
    for pattern, plain in _US_TRADE.items():
        if found := re.fullmatch(pattern, name.lower()):
            unit, count = parse_unit(plain), _TRADE_PREFIXES[found[1]]
            gloss = " (a barrel of 42 US gallons)" if "barrel" in plain else ""
            warning = FemheatWarning(
                f"{name!r} has more than one meaning. It is read as in US trade: {count:,} "
                f"{plain}{gloss}. To leave no doubt, write the number out in {plain}.",
                code="trade-unit",
            )
            return Unit(count * unit.scale, unit.powers, warnings=(warning,))
    return None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(cache_folder=None)


def _from_pint(name: str) -> Unit | None:
    """Pint's unit of this name, unless it is unknown, a bare constant or not a plain multiple."""
    import pint

    with _REGISTRY_LOCK:  # a look-up also changes the registry
        registry = _registry()
        try:
            known = registry.get_name(name)
            one, zero = (registry.Quantity(size, known).to_base_units() for size in (1.0, 0.0))
        except (pint.PintError, ValueError):
            return None
    given = dict(one.unit_items())
    powers = [given.pop(base, 0) for base in _PINT_BASES]
    if given or zero.magnitude != 0 or not any(powers) or any(power % 1 for power in powers):
        return None
    exponents = tuple(int(power) for power in powers)
    # Fifteen digits drop the round-off of pint's chain of definitions.
    scale = Fraction(f"{one.magnitude:.15g}") * COMMON_UNITS["rad"].scale ** exponents[-1]
    return Unit(scale, exponents, Fraction(0) if exponents == COMMON_UNITS["K"].powers else None)
