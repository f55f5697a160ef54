"""Finding the names and the units in the lines above a table's numbers."""

import re
from collections.abc import Sequence

from femheat.errors import FemheatWarning, InputError
from femheat.text import units
from femheat.text.unit_spelling import COMMON_UNITS, parse_unit

BRACKETED = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_VARIABLE = re.compile(r"(?<=\w)\([xyrztT]\)")  # as in k(T)
_PROPERTY = re.compile(r"k\b|λ|(?i:cp\b|rho\b|lambda|(thermal )?conductivity|density|specific)")
_TEMPERATURE = re.compile(r"T\d*$|T[ _(\[/]|(?i:temp(?!s\b|o\b))")
_TIME = re.compile(
    r"t$|(?i:(\w+_dat(e|um)|elapsed"
    r"|(run|test|unix|date|local|rel\w*)?[ _]?time(stamp)?|date|datum|zeit|temps"
    r"|tiempo|tempo|tijd|unix|epoch|(?-i:ts|TS)$)(?![a-z]))"
)
_COUNT_OF_TIME = re.compile(r"(?i)(seconds|minutes|hours|days)[ _]|(hour|day)[ _]of[ _]")
_POSITION = re.compile(r"([xzr]|(?i:depth|distance|radius|position|height))(?![A-Za-z])")
_MULTIPLIER = re.compile(
    r"10 ?(\^|\*\*|[⁻²³⁴-⁹])|[x×*·/] ?10+\b|\b10+ ?[x×*·]|\b1[eE][-+]?\d"
    r"|(?i:tenths|hundredths|thousandths|(deci|centi|milli)[ _-]?(deg|°))"
    r"|(?<![±-])\b0[.,]0*1 ?(°|deg|[CFK]\b)"
)
_SERIAL = re.compile(r"(?i)\([^()]*(s/n|\bsn\b|serial|lbl:)[^()]*\)|,? ?(s/n|#) ?:? ?\w*\d\w*")
_STATISTIC = r"(?i:avg|average|mean|smp|sample|max|tot|total|std|inst)"
_SUFFIX = re.compile(rf"(?:[ _.](?:{_STATISTIC}|\d+))+$")  # as in TempF_Avg
_GLUED_SCALE = re.compile(r"(?i:(temp|tmp|temperature|bulb))\d*([CFKcf])$|(?<=[a-z])(T)([CFK])$")
_GLUED_TIME = re.compile(r"^([Tt]ime)(?=[HS]$)|^(t)(?=Min$|Sec$|Hr$|Ms$)")  # TimeH, tMin
_BEFORE_UNIT = re.compile(r"(?<=[a-zT\d])[-:.](?=(deg ?)?[CFKcfk]$)|(?<=[a-z\d])(?=[kK]W$)")
_DEGREE_SIGN = re.compile(r"(?<![^ (\[_,])(?:[*o?\ufffd]|Â°)(?=[CF]\b)")  # what stands in for it
_STATED_UNIT = re.compile(r"(?i)\b(?:units?|scale|einheit)\b[ :=;]+([^;]+)")
# After a number, a scale tells a condition of the test or an alarm's limit instead.
_SCALE_IN_TITLE = re.compile(
    r"(?i)(?<!\d)(?<!\d[ ;])(°[CF]\b|deg ?[CF]\b|fahrenheit|celsius|kelvin)"
)
_TIME_WORDS = {
    "ms": "millis msec millisec millisecond milliseconds",
    "us": "micros microseconds",
    "s": "secs sekunde sekunden seconde secondes segundos",
    "min": "minuten minutos minuti",
    "h": "stunde stunden heure heures hora horas hoy",
    "d": "tag tage jour jours dias días doy",
    "month": "month months",
}
_TIME_UNITS = {word: unit for unit, words in _TIME_WORDS.items() for word in words.split()}
_ANY_CASE = {name.lower(): name for name in COMMON_UNITS if name not in ("mW", "MW", "Kg")}
_ANY_CASE |= {"k": "K", "c": "C", "f": "F", "w": "W", "kw": "kW", "btu": "Btu", "l": "L"}
_AXES = (units.TIME, units.LENGTH)


def bare_name(heading: str) -> str:
    """A heading without its brackets, or what follows a comma or a spaced slash."""
    return re.split(r", | / ", BRACKETED.sub("", heading))[0].strip()


def has_unit(text: str) -> bool:
    """Whether the text is a unit and no more, but for marks that set it off."""
    return _kind(_in_usual_case(text.strip(" _,/"))) is not None


def is_measure(text: str) -> bool:
    """Whether the text is a common unit, spelled as usual."""
    return bool(text) and _kind(text) is not None


def units_in_title(text: str) -> list[str]:
    """The units that a line above the header seems to state for the rows."""
    stated = [_in_usual_case(found[1].strip()) for found in _STATED_UNIT.finditer(text)]
    return [unit for unit in stated + _SCALE_IN_TITLE.findall(text) if is_measure(unit)]


def is_property(cells: Sequence[str]) -> bool:
    """Whether a column with these headings holds a property of a material."""
    return any(_PROPERTY.match(cell) for cell in cells)


def measured(cells: Sequence[str]) -> units.Kind | None:
    """What a column with these headings measures, as far as they show it."""
    for cell in reversed([_tidied(cell) for cell in cells if cell]):
        is_temperature = _TEMPERATURE.match(cell)
        # In Q_in and flux_min, the last word is no unit.
        may_be_axis = _TIME.match(cell) or _POSITION.match(cell) or not re.search("[ _]", cell)
        unit = _set_off(cell, True) or _known_ending(cell, bool(may_be_axis) and not is_temperature)
        unit = unit or (_named_inside(cell, True) if _COUNT_OF_TIME.match(cell) else "")
        kind = _kind(_in_usual_case(unit)) if unit else None
        if kind and not (len(cell) == 1 and cell in "kKcCfF") and not _is_statistic([cell]):
            return kind
        if _TIME.match(cell) or _TIME.match(bare_name(cell)):
            return units.TIME
        if is_temperature:
            return units.TEMPERATURE
        if _POSITION.fullmatch(cell):
            return units.LENGTH
    return None


def is_time(cells: Sequence[str]) -> bool:
    """Whether a column with these headings holds times. A lone h may be a film coefficient."""
    return measured([cell for cell in cells if cell not in ("h", "H", "hr")]) == units.TIME


def refuse_stray_units(cells: list[str]) -> None:
    """Refuse a line with a unit that stands over no column."""
    for word in re.findall(r"[^\s,;()\[\]]+", " ".join(cells)):
        if (len(word) > 1 or word in "KF") and word != "in" and _kind(word):
            raise InputError(
                f"the header holds the unit {word!r}, but its column cannot be told. Write a "
                "heading for each column, parted like the rows: 'T [degC], k [W/(m K)]'."
            )


def header_units(
    lines: Sequence[list[str]], argument: int | None, value: int, is_log: bool
) -> tuple[str, str, list[FemheatWarning]]:
    """The units of two columns, and warnings about them. Timestamps have no `argument`.

    The last line may be a row of units with gaps, which the names above it fill. In a table of two
    plain columns, what is higher up may be a title; in a log it belongs to the header.
    """
    lines = [cells for index, cells in enumerate(lines) if not (index and _is_statistic(cells))]

    def headings(column: int | None) -> list[str]:
        return [_tidied(c[column]) if column is not None and column < len(c) else "" for c in lines]

    arguments, values = headings(argument), headings(value)
    values = [
        "value" if _is_symbol(cell, beside) else cell
        for beside, cell in zip(arguments, values, strict=True)
    ]
    argument_unit = _column_unit(arguments, True, is_log)
    value_unit = _column_unit(values, False, is_log)
    if is_log and not value_unit and len(lines) > 1 and any(map(_is_bare_unit, lines[-1])):
        # What is unknown in a row of units is passed on, to be refused.
        value_unit = "".join(lines[-1][value : value + 1]).strip("-")
    warnings = [
        FemheatWarning(
            f"the heading {cell!r} is read as a temperature in °F. If f is only a subscript, write "
            f"the unit after it: '{cell} [degC]'.",
            code="table-unit",
        )
        for cell in values[-1:]
        if value_unit == "f" and re.fullmatch(r"[Tt]_f", cell)
    ]
    if not value_unit:
        warnings += [
            FemheatWarning(
                f"the heading {cell!r} is not read as stating a unit. If its values are in °F, add "
                'unit = "degF" to the table.',
                code="table-unit",
            )
            for cell in values
            if re.search(r"(?:[a-z\d]|[ _.-])F(?![A-Za-z])", cell)
        ]
    return argument_unit, value_unit, warnings


def _is_symbol(cell: str, beside: str) -> bool:
    """Beside a temperature, K and C name properties. Elsewhere they are units."""
    is_letter = len(cell) == 1 and cell.isalpha()
    return is_letter and (cell not in "KCFW" or re.match("T$|(?i:temp)", beside) is not None)


def _is_statistic(cells: list[str]) -> bool:
    """Whether a line only says how each value was sampled. "min" alone is the minute."""
    filled = [cell for cell in cells if cell]
    return all(re.fullmatch(f"{_STATISTIC}|Min", cell) for cell in filled)


def _is_bare_unit(cell: str) -> bool:
    return len(cell) > 1 and _kind(cell) not in (None, *_AXES)


def _column_unit(cells: list[str], is_argument: bool, is_log: bool) -> str:
    below = None
    for cell in reversed(cells if is_log else cells[-2:]):
        if below in (None, "", "-") or BRACKETED.search(cell):
            unit = _unit_in(cell, is_argument)
        elif is_log or _is_bare_unit(cell):
            unit = _known_ending(cell, is_argument)
        else:
            unit = ""
        if unit:
            return unit
        below = cell
    return ""


def _tidied(heading: str) -> str:
    """A heading without serial numbers, and with a unit that is glued to its name set apart."""
    heading = _SERIAL.sub("", _VARIABLE.sub("", heading)).strip()
    heading = _BEFORE_UNIT.sub("_", heading)  # temp-f, PowerKW
    heading = _GLUED_TIME.sub(r"\1\2_", heading)
    heading = re.sub(r"(?i)(?<=zeit)[ _]\W?std\W*$", " [h]", heading)  # Stunden, not a statistic
    heading = _DEGREE_SIGN.sub("°", heading)
    if not re.search(r"[/^*]|10", heading):
        heading = _SUFFIX.sub("", heading)
    if glued := _GLUED_SCALE.search(heading):
        return f"{heading[:-1]} deg{(glued[2] or glued[4]).upper()}"
    return re.sub(
        r"(?<=[a-z]{3})(?=(Sec|Min|Hour|Hr|Day|Milli|Ms|Deg|Fahr|Kelv|Cels))", " ", heading
    )


def _in_usual_case(unit: str) -> str:
    """A unit that is written in capitals or with a capital, as it is usually spelled."""

    def usual(found: re.Match[str]) -> str:
        word = found[0]
        if word.lower() in _TIME_UNITS:
            return _TIME_UNITS[word.lower()]
        if word in COMMON_UNITS or not (word.isupper() or word.istitle()):
            return word
        for cut in range(len(word), 0, -1):  # two may run together, as in W/MK
            parts = [part for part in (word[:cut].lower(), word[cut:].lower()) if part]
            if all(part in _ANY_CASE for part in parts) and (len(parts) == 1 or "/" in unit):
                return "".join(_ANY_CASE[part] for part in parts)
        return word

    return re.sub(r"[^\W\d_]+", usual, unit)


def _unit_in(heading: str, is_argument: bool) -> str:
    """The unit in a heading. One that is set off but unknown is returned, to be refused."""
    if _MULTIPLIER.search(heading):
        raise InputError(
            f"the heading {heading!r} holds a multiplier, which can be meant either way round. "
            "Use a unit with a prefix, such as mW/(m K)."
        )
    if heading.isupper() and re.search(r"(?<![A-Z])MW/", heading):
        raise InputError(
            f"in the heading {heading!r}, MW may be milliwatts or megawatts. Write the heading in "
            "small letters, with mW or MW."
        )
    unit = _known_ending(heading, is_argument) or _in_usual_case(_set_off(heading, is_argument))
    if unit and _kind(unit):
        return unit
    # The brackets may hold a remark, with the unit before them: "Temp °F (attic)".
    before = _known_ending(BRACKETED.sub("", heading).strip(), is_argument) if unit else ""
    if len(before) > 1 and before != bare_name(heading):
        return before
    is_scale_first = re.match(r"°[CF] [^/]*$", unit) is not None  # as in "°F outside"
    return unit[:2] if is_scale_first else unit or _named_inside(heading, is_argument)


def _named_inside(heading: str, is_argument: bool) -> str:
    """A unit that is named before other words, as in "Hour of year" or "Temp_F_attic"."""
    words = re.findall(r"[^ _.-]+", re.split(r"(?i)[ _]of[ _]", heading)[0])
    for index, word in enumerate(words):
        unit = _in_usual_case(word)
        kind = _kind(unit)
        is_scale = kind == units.TEMPERATURE and (
            len(word) > 1 or (word in "FK" and index > 0 and "temp" in words[index - 1].lower())
        )
        if is_scale or (is_argument and kind == units.TIME and len(word) > 2):
            return unit
    return ""


def _known_ending(heading: str, is_argument: bool) -> str:
    """The longest end of the heading that is a unit which this column can have."""
    allowed = {*_AXES, units.TEMPERATURE} if is_argument else set(units.KINDS) - set(_AXES)
    if not is_argument and re.fullmatch("[^/]* [ck]", heading):
        return ""  # a symbol, as in "conductivity k"
    if re.search(r"(?i)[ _]of[ _](the[ _])?(day|week|month|year)$", heading):
        return ""  # in "hour of year", the last word is not the unit
    for start in re.finditer(r"^|(?<=[ _/,])|(?=[°℃℉])", heading):
        ending = heading[start.end() :].strip()
        if re.match(r"\(|in |[^WJ°][ _]|R$", ending):  # brackets, or the symbol in "c J/(kg K)"
            continue
        # A capital such as the S of T_S is a subscript, unless the name is that of a time.
        may_be_capitals = len(ending) > 2 or (start.end() > 0 and _TIME.match(heading))
        for written in (ending, ending.replace("_", " "), ending.replace("_", "/")):
            for spelling in (written, _in_usual_case(written) if may_be_capitals else ""):
                if spelling.strip() and _kind(spelling) in allowed:
                    return spelling.strip()
    return ""


def _set_off(heading: str, is_argument: bool) -> str:
    """What the heading marks as a unit by brackets, a comma, a slash, "in" or a degree sign."""
    brackets = [square or curved for square, curved in BRACKETED.findall(heading)]
    if brackets and not re.search(r"\w/", BRACKETED.sub("", heading).removesuffix("/")):
        known = [text for text in brackets if text.strip() and _kind(_in_usual_case(text))]
        unit = str((known or brackets)[-1]).strip()
        return "" if unit in ("-", "1") else unit
    introduced = r"(?:, | / | in )(.+)" if is_argument else r"(?:, | / )(.+)"
    found = re.search(introduced, heading) or re.search(r"([^ _]*[/°].*)", heading)
    return found[1].strip() if found else ""


def _kind(spelling: str) -> units.Kind | None:
    if spelling in _TIME_WORDS:
        return units.TIME
    try:
        return units.kind_of(parse_unit(spelling, common_only=True))
    except InputError:
        return None
