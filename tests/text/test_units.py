import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from femheat.errors import InputError
from femheat.text import units
from femheat.text.unit_spelling import COMMON_UNITS, parse_unit
from femheat.text.units import conversion, parse_number, quantity_text, split_quantity, to_si

BTU_PER_HOUR_DEGF = 1055.056 / 3600 * 1.8
FOOT = 0.3048


@pytest.fixture(scope="module")
def registry():
    return pint.UnitRegistry()


SPELLINGS = [
    (units.LENGTH, 0.08, "80mm|8 cm|0,08|.08 m| 80\xa0mm |8e4 µm|۸۰ mm|80 millimetres|+80. mm"),
    (units.LENGTH, 1.2345, "1,234.5 mm|1.234,5 mm|1 234,5 mm|1'234.5 mm|1,2345 m|۱٫۲۳۴۵ m"),
    (units.LENGTH, 0.0508, '2 in|2"|2 in.|2 inches|2000 mil'),
    (units.TEMPERATURE, 293.15, "20 C|20°C|20 ° C|20 ºC|20 ℃|20 degc|20 deg C|20 Celsius|68 F"),
    (units.TEMPERATURE, 293.15, "20 degrees Celsius|68°f|293.15 K|293.15 °K|527.67 °R|20 °С"),
    (units.TEMPERATURE, 233.15, "−40 °C|–40 degF|- 40 C"),
    (units.CONDUCTIVITY, 2, "2 W/mK|2 W/(m·K)|2 W/m/K|2 W/m K|2 W/m-K|2 W/m.K|2 W/m*K|2 w/mk"),
    (units.CONDUCTIVITY, 2, "2 W/m°C|2 W/mC|2 W/(m degC)|2 W m⁻¹ K⁻¹|2 Wm-1K-1|2000 mW/mK"),
    (units.CONDUCTIVITY, 2, "0.02 W/cmK|2 W (m K)^-1|2 W*m**(-1)/K|2 watts per metre kelvin"),
    (units.CONDUCTIVITY, BTU_PER_HOUR_DEGF / FOOT, "1 Btu/(h ft degF)|1 BTU/hr-ft-°F|1 Btu/hft°F"),
    (units.CONDUCTIVITY, BTU_PER_HOUR_DEGF / FOOT, "12 Btu·in/(h·ft²·°F)|1 Btu/(h ft delta_degF)"),
    (units.CONDUCTIVITY, 4184 / 3600, "1 kcal/mh°C|1 kcal/(m h K)"),
    (
        units.FILM,
        8,
        "8 W/m²K|8 W/（m²K）|8 W/m2K|8 W/(m^2 degC)|8 W/m**2/K|8 W/(m2·K)|0.008 kW/m²°C",
    ),
    (units.RESISTANCE, 0.13, "0.13 m²K/W|0,13 m2K/W|0,130 K m^2/W"),
    (units.RESISTANCE, FOOT**2 / BTU_PER_HOUR_DEGF, "1 h ft2 F/Btu"),
    (units.SPECIFIC_HEAT, 4200, "4.2 kJ/kgK|4.2 J/g°C|4 200 J/(kg K)|4200 Jkg-1K-1"),
    (units.MOLAR_HEAT, 75, "75 J/molK|75 kJ/(kmol K)"),
    (units.FLOW, 0.001, "60 L/min|1 l/s|3.6 m³/h|1000 mL/s|1000 cc/s"),
    (units.TIME, 7200, "2 h|120 min|7,200,000 ms"),
    (units.ANGLE, 90, f"90|90°|90 deg|{math.pi / 2} rad|0.25 turn"),
    (units.FRACTION, 0.85, "0.85|85 %|85%|85 percent"),
]


@pytest.mark.parametrize(("kind", "expected", "spellings"), SPELLINGS)
def test_spellings(kind, expected, spellings):
    for text in spellings.split("|"):
        assert to_si(text, kind) == pytest.approx(expected, rel=1e-14), text


def test_equal_lengths_are_equal_floats():
    assert all(to_si(f"{count} mm", units.LENGTH) == count / 1000 for count in range(1000))


def test_conversion_of_a_temperature_has_an_offset_and_of_a_compound_none():
    assert conversion("°F", units.TEMPERATURE) == pytest.approx((5 / 9, 459.67 * 5 / 9))
    assert conversion("W/(m degF)", units.CONDUCTIVITY) == (1.8, 0)


def test_numbers():
    assert split_quantity("1e3") == (1000, "")
    assert split_quantity("2,5 W/(m K)") == (2.5, "W/(m K)")
    assert parse_number("1.234") == parse_number("1,234", decimal_comma=True) == 1.234
    assert parse_number("1,234E-02") == 0.01234
    for text in ("", "nan", "inf", "1_000", "2 mm", "1,2,3", "10²"):
        with pytest.raises(InputError, match="not a number"):
            parse_number(text)


@pytest.mark.parametrize(
    ("text", "kind", "cause"),
    [
        ("1,234 mm", units.LENGTH, "ambiguous.*1.234 or 1234"),
        ("5 kg/s", units.LENGTH, "mass flow, not of length.*'m'"),
        ("5 W/m2K", units.CONDUCTIVITY, r"not of conductivity.*W/\(m K\)"),
        ("5 W/mmK", units.FILM, "not of heat transfer"),
        ("5 mW/m3", units.FLUX, "not of heat flux"),
        ("5 milimeter", units.LENGTH, "not a known unit"),
        ("5 W/(M·K)", units.CONDUCTIVITY, "Letter case"),
        ("5 mmn", units.LENGTH, "Did you mean 'mm'"),
        ("5 delta_degC", units.TEMPERATURE, "difference"),
        ("5 degC m/m", units.TEMPERATURE, "difference"),
        ("5 degRe", units.TEMPERATURE, "not a known unit"),
        ("20°", units.TEMPERATURE, "angle"),
        ("3 dB", units.FRACTION, "not a known unit"),
        ("3 rad", units.FRACTION, "angle"),
        ("1 MBtu/h", units.POWER, "thousand"),
        ("1 1/0 in", units.LENGTH, "one decimal number"),
        ("1/2", units.LENGTH, "one decimal number"),
        ("10² mm", units.LENGTH, "one decimal number"),
        ("9**9**9", units.LENGTH, "one decimal number"),
        ("mm", units.LENGTH, "one decimal number"),
        ("5 m 3 cm", units.LENGTH, "cannot be read"),
        ("1 m**9**9**9", units.LENGTH, "cannot be read"),
        ("1 ((((km^9)^9)^9)^9)", units.LENGTH, "cannot be read"),
        ("1 m^1.5", units.LENGTH, "cannot be read"),
        ("1 W/(m K", units.CONDUCTIVITY, "cannot be read"),
        ("1 m/", units.LENGTH, "cannot be read"),
        ("1 " + "m/m " * 100, units.LENGTH, "longer than"),
        ("1" * 5000, units.LENGTH, "longer than"),
        ("1e999 m", units.LENGTH, "too large"),
        ("1e308 km", units.LENGTH, "too large"),
        ("1 Ym^9 ym^-8", units.LENGTH, "too large"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_the_cause(text, kind, cause):
    with pytest.raises(InputError, match=cause):
        to_si(text, kind)


def test_common_units_agree_with_pint(registry):
    pint_means_another_thing = {"mil", "mils", "k", "C", "c", "F", "R", "cfm", "fpm"}
    compared = 0
    for name, unit in COMMON_UNITS.items():
        if name in pint_means_another_thing or name not in registry:
            continue
        bases = zip(("m", "kg", "s", "K", "mol", "deg"), unit.powers, strict=True)
        si = "*".join(f"{base}**{power}" for base, power in bases if power)
        expected = registry.Quantity(7.0, name).to(si).magnitude
        assert float(7 * unit.scale + (unit.zero or 0)) == pytest.approx(expected, rel=1e-14), name
        compared += 1
    assert compared >= 90  # pint lacks the others, such as gpm, which have tests of their own


def test_common_units_do_not_import_pint():
    script = (
        "import sys; from femheat.text import units;"
        "units.to_si('1 Btu/(h ft °F)', units.CONDUCTIVITY); units.is_quantity(1);"
        "units.to_si('1 W/mK', units.CONDUCTIVITY); sys.exit('pint' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_rare_units_from_many_threads():
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(parse_unit, ["yd", "nm", "dm", "mile"])
    assert [float(unit.scale) for unit in found] == [0.9144, 1e-9, 0.1, 1609.344]


def test_quantities_read_back(registry):
    registry.define("brick = 0.215 m")
    for unit, kind in [
        ("mm", units.LENGTH),
        ("brick", units.LENGTH),
        ("degC", units.TEMPERATURE),
        ("degF", units.TEMPERATURE),
        ("millikelvin", units.TEMPERATURE),
        ("Btu/(hour*ft*degF)", units.CONDUCTIVITY),
        ("W/m**2/degC", units.FILM),
        ("kcal/kg/K", units.SPECIFIC_HEAT),
        ("gallon/minute", units.FLOW),
        ("radian", units.ANGLE),
        ("percent", units.FRACTION),
        ("", units.FRACTION),
    ]:
        quantity = registry.Quantity(np.float64(1 / 3), unit)
        assert units.is_quantity(quantity)
        expected = quantity.to(kind.si).magnitude
        assert to_si(quantity_text(quantity), kind) == pytest.approx(expected, rel=1e-14), unit
    assert not any(map(units.is_quantity, (1.0, "1 m", np.ones(2), registry.meter)))


def test_quantities_that_are_not_one_value_are_refused(registry):
    with pytest.raises(InputError, match="one real number"):
        quantity_text(registry.Quantity(np.ones(2), "m"))
    with pytest.raises(InputError, match="difference"):
        to_si(quantity_text(registry.Quantity(5, "delta_degC")), units.TEMPERATURE)


@settings(derandomize=True, deadline=None, database=None)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_float_reads_back(number):
    assert to_si(f"{number!r} m", units.LENGTH) == number


PIECES = [*"mKWCFhk°²⁻/*^().,-_ 0129%", "deg", "delta_", "yd", "nan", "dimensionless", "e", "per"]


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=2)), st.sampled_from(units.KINDS))
def test_any_text_is_read_or_refused(pieces, kind):
    with suppress(InputError):
        assert math.isfinite(to_si("1" + "".join(pieces), kind))


@pytest.mark.parametrize(
    ("text", "kind", "si"),
    [
        ("1 Btu/hr-ft-R", units.CONDUCTIVITY, 1.730735),
        ("1 BTU/HR-FT-F", units.CONDUCTIVITY, 1.730735),
        ("1 BTU-in/hr-sq ft-F", units.CONDUCTIVITY, 0.1442279),
        ("1 Btuh/sq. ft. F", units.FILM, 5.678263),
        ("1 Btu per hour per square foot", units.FLUX, 3.154591),
        ("1 lb/cu ft", units.DENSITY, 16.01846),
        ("1 pcf", units.DENSITY, 16.01846),
        ("491.67 R", units.TEMPERATURE, 273.15),
        ("1 gpm", units.FLOW, 6.309020e-5),
        ("1 cfm", units.FLOW, 4.719474e-4),
        ("100 fpm", units.SPEED, 0.508),
        ("1 1/2 in", units.LENGTH, 0.0381),
        ('1-1/2"', units.LENGTH, 0.0381),
        ("1½ in", units.LENGTH, 0.0381),
        ("-3/4 in", units.LENGTH, -0.01905),
        ("100'", units.LENGTH, 30.48),
        ("1'000 mm", units.LENGTH, 1),
        ("5' 6\"", units.LENGTH, 1.6764),
        ("5'-6 1/2\"", units.LENGTH, 1.6891),
        ("5 ft 6 in", units.LENGTH, 1.6764),
    ],
)
def test_us_customary_spellings(text, kind, si):
    assert units.to_si(text, kind) == pytest.approx(si, rel=1e-6)


@pytest.mark.parametrize("unit", ["ton/m3", "tons/m3", "gr/cm3", "mt/m3", "MT/m3"])
def test_a_name_with_two_meanings_is_refused(unit):
    with pytest.raises(InputError, match="more than one meaning"):
        units.to_si(f"1 {unit}", units.DENSITY)


GALLON, CUBIC_FOOT, POUND = 231 * 0.0254**3, 0.3048**3, 0.45359237


@pytest.mark.parametrize(
    ("text", "kind", "si"),
    [
        ("1 bbl", units.VOLUME, 42 * GALLON),
        ("1 BBL", units.VOLUME, 42 * GALLON),
        ("2 barrels/s", units.FLOW, 84 * GALLON),
        ("1 Mbbl", units.VOLUME, 42e3 * GALLON),
        ("1 bpd", units.FLOW, 42 * GALLON / 86400),
        ("1 Mgal", units.VOLUME, 1e3 * GALLON),
        ("1 mgal", units.VOLUME, 1e3 * GALLON),
        ("1 Mcf", units.VOLUME, 1e3 * CUBIC_FOOT),
        ("1 MMcf", units.VOLUME, 1e6 * CUBIC_FOOT),
        ("1 Mft3", units.VOLUME, 1e3 * CUBIC_FOOT),
        ("1 lb kft^-3", units.DENSITY, POUND / (1e3 * CUBIC_FOOT)),
        ("1 Mlb/h", units.MASS_FLOW, 1e3 * POUND / 3600),
    ],
)
def test_a_unit_of_us_trade_is_read_as_the_trade_reads_it_with_a_warning(text, kind, si):
    assert units.to_si(text, kind) == pytest.approx(si)
    assert [warning.code for warning in units.unit_warnings(text)] == ["trade-unit"]


@pytest.mark.parametrize("unit", ["MGD", "Mscfd", "Mgpm"])
def test_a_unit_of_us_trade_with_no_clear_size_is_refused(unit):
    with pytest.raises(InputError, match="more than one meaning"):
        units.to_si(f"1 {unit}", units.FLOW)


def test_a_pint_quantity_of_barrels_keeps_the_size_that_its_registry_gives():
    barrel = pint.UnitRegistry().Quantity(1, "bbl")
    assert units.to_si(units.quantity_text(barrel), units.VOLUME) == pytest.approx(31.5 * GALLON)


def test_the_plain_spellings_of_those_units_are_read():
    assert not any(map(units.unit_warnings, ["oil_barrel/s", "1 kgal/s", "1 klb/s", "ft3"]))
    assert units.to_si("1 oil_barrel/s", units.FLOW) == pytest.approx(42 * GALLON)
    assert units.to_si("1 kgal/s", units.FLOW) == pytest.approx(1000 * GALLON)
    assert units.to_si("1 klb/s", units.MASS_FLOW) == pytest.approx(453.59237)


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("36 kmph", units.SPEED, 10),
        ("1 Btu/hr-ft2-F/in", units.CONDUCTIVITY, 0.1442279),
        ("1 BTU/hr/sq ft/°F/in", units.CONDUCTIVITY, 0.1442279),
        ("1 Btu/Hr-sf-F", units.FILM, 5.678263),
        ("1 Kcal/hr m C", units.CONDUCTIVITY, 4184 / 3600),
        ("4.2 KJ/Kg K", units.SPECIFIC_HEAT, 4200),
        ("3600 pph", units.MASS_FLOW, 0.45359237),
        ("60 Gal/Min", units.FLOW, 3.785412e-3),
        ("3600 cfh", units.FLOW, 0.02831685),
        ("3.6 cmh", units.FLOW, 1e-3),
        ("1 gm/cc", units.DENSITY, 1000),
        ("68 deg. F", units.TEMPERATURE, 293.15),
    ],
)
def test_shorthand_that_pint_lacks_or_misreads(text, kind, value):
    assert units.to_si(text, kind) == pytest.approx(value, rel=1e-6)


def test_a_millimetre_with_a_capital_is_no_megametre():
    with pytest.raises(InputError, match="more than one meaning"):
        units.to_si("2 Mm", units.LENGTH)
