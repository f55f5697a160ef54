import math
from contextlib import suppress
from itertools import count

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from femheat.errors import InputError
from femheat.text.tables import MAX_TABLE_ROWS, TableData, ordered_rows, parse_table, read_table

ROWS = ((-10, 0.034), (100.5, 1.25))


@pytest.mark.parametrize(
    "text",
    [
        "-10,0.034\n100.5,1.25",
        "T, k\n-10, 0.034\n100.5, 1.25\n",
        "sep=;\nT;k\n−10;0,034\n100,5;1,250",
        "T\tk\n-10\t\t0,034\n100,5\t1,25",
        "T   k\n -10   3.4E-02\n100.5  1.25",
        "-10 0,034\n100,5 1,25",
        '"T","k"\n"-10","0,034"\n"100,5","1,25"',
        "Wool; dry, 80 kg/m3\nYear,2024\n\nT,k\n\n-10,0.034\n,\n100.5,1.25\n,,\n",
        "Wool, at 20 °C\nT,k\n100.5,1.25\n-10,0.034",
        ";T;k;\n;-10;0.034;\n;100.5;1.25;",
        "# 1,2\nT,k\n-10,0.034\n# 50,9\n100.5,1.25",
        "| T | k |\n|---|---|\n| -10 | 0.034 |\n| 100.5 | 1.25 |",
    ],
)
def test_layouts(text):
    assert parse_table(text) == TableData(ROWS, "", "")


@pytest.mark.parametrize(
    ("header", "argument", "value"),
    [
        ("T [°F];k [W/(m K)]", "°F", "W/(m K)"),
        ("T (K);k(T) (W/(m·K))", "K", "W/(m·K)"),
        ("T(°C);k (dry) [mW/mK]", "°C", "mW/mK"),
        ("T / K;k / (W/mK)", "K", "W/mK"),
        ("T/K;k/(W/mK)", "K", "W/mK"),
        ("T/°C;k/W m-1 K-1", "°C", "W m-1 K-1"),
        ("Temperature in °F;k in Btu/(h ft °F)", "°F", "Btu/(h ft °F)"),
        ("Temperature, K;c kJ/(kg K)", "K", "kJ/(kg K)"),
        ("time_h;ambient_degF", "h", "degF"),
        ("T_K;k_mW_per_mK", "K", "mW per mK"),
        ("T_K;k_mW_mK", "K", "mW/mK"),
        ("time min;flow gal/min", "min", "gal/min"),
        ("time;ambient\nh;F", "h", "F"),
        ("T;k\n[K];[W/mK]", "K", "W/mK"),
        ("# t [min];T°F", "min", "°F"),
        ("t [min];T [K]\n# checked; twice", "min", "K"),
        ("Zeit in Stunden;q [furlong]", "h", "furlong"),
        ("t [h] local;q [kW] mean", "h", "kW"),
        ("time [min];flux kW/m²\nmin;-", "min", "kW/m²"),
        ("T [°F];k\nmean;dry", "°F", ""),
        ("T;K", "", ""),
        ("t;h", "", ""),
        ("t;T_in", "", ""),
        ("T;conductivity k", "", ""),
        ("T;k(T)", "", ""),
        ("t;emissivity [-]", "", ""),
        ("دما;Теплопроводность", "", ""),
    ],
)
def test_units_in_the_header(header, argument, value):
    assert parse_table(f"{header}\n-10;0,034\n100,5;1,25") == TableData(ROWS, argument, value)


def test_units_in_a_header_parted_by_spaces():
    table = parse_table("T [K]   k (W/(m K))\n-10 0.034\n100.5 1.25")
    assert table == TableData(ROWS, "K", "W/(m K)")


def test_thousands_that_cannot_be_decimals():
    assert parse_table("0;1.234,5\n1 000;2").rows == ((0, 1234.5), (1000, 2))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no row"),
        ("T,k\n0,1", "at least two"),
        ("0;1,234\n1;2,345", "line 1.*ambiguous"),
        ("0;500\n1;1.000", "line 2.*ambiguous"),
        ("0\t0,5\n1.000\t1,5", "line 2.*ambiguous"),
        ('0,0.5\n1,"1,234"', "line 2.*ambiguous"),
        ("100 200,5\n200 300,5", "commas or by its spaces"),
        ("0,0,034\n100,0,046", "3 cells"),
        ("T,k\n0,n/a\n1,2\n3,4", "line 2.*'n/a'"),
        ("T,k\nO,1\n1,2\n3,4", "line 2.*'O'"),
        ("T,k\n#DIV/0!,1\n1,2\n3,4", "line 2.*'#DIV/0!'"),
        ("0,1\n#N/A,#N/A\n3,4", "line 2"),
        ("0,1\n#####,2\n3,4", "line 2"),
        ("0;1\n1,2\n3,4", "line 1"),
        ("0,1\n1,\n3,4", "line 2"),
        ("0,1\n1,nan\n3,4", "line 2"),
        ("0,1\n1,1e999", "line 2.*too large"),
        ("0,1,\n1,,2", "line 2.*columns"),
        ("0,1\n1,2\nmean,1.5", "line 3"),
        ("0,1\n\n2,2\n1,3", "line 4.*out of order"),
        ("T °F k W/mK\n0 1\n1 2", "column cannot be told"),
        ("T [K];k\n0,1\n1,2", "column cannot be told"),
        ("T,k x 1000 [W/mK]\n0,1\n1,2", "multiplier"),
        ("T,q 10^3 W/m2\n0,1\n1,2", "multiplier"),
        ("0," * 20000, "longer than"),
        ("0,1\n" * (3 * MAX_TABLE_ROWS), "more than"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_table(text)


def test_files(tmp_path):
    path = tmp_path / "wool.csv"
    with pytest.raises(InputError) as refusal:
        read_table(path)
    assert "wool.csv" in refusal.value.reason
    path.write_bytes("T [°C]\tk\r\n-10\t0,034\r\n100,5\t1,25\r\n".encode("utf-16"))
    assert read_table(path) == TableData(ROWS, "°C", "")


def test_a_step_keeps_its_sides_in_either_order():
    rows = ((0, 1), (5, 1), (5, 9), (7, 9))
    assert ordered_rows(rows) == ordered_rows(rows[::-1]) == rows


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([[0, 1]], "at least two"),
        ([[0, 1], [1]], "row 2"),
        ([[0, 1], [1, 10**400]], "row 2"),
        ([[0, 1], [1, math.nan]], "row 2.*not finite"),
        ([[0, 1], [2, 1], [1, 1]], "row 3.*out of order"),
        ([[0, 1], [1, 1], [1, 2], [1, 3]], "row 4.*third"),
        (((index, 0) for index in count()), "more than"),
    ],
)
def test_inline_refusals(rows, cause):
    with pytest.raises(InputError, match=cause):
        ordered_rows(rows)


NUMBERS = st.floats(-1e6, 1e6) | st.integers(-(10**6), 10**6).map(lambda whole: whole / 1000)


@settings(derandomize=True, deadline=None, database=None)
@given(
    st.dictionaries(NUMBERS, NUMBERS, min_size=2, max_size=5),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
)
@example({0.0: 1.0, 1.0: -999999.0}, ",.")
def test_a_written_table_is_never_misread(table, style):
    rows = tuple(sorted(table.items()))
    text = "\n".join(style[0].join(map(repr, row)).replace(".", style[1]) for row in rows)
    try:
        assert parse_table(text).rows == rows
    except InputError as refusal:
        # A value such as -999999 is refused by name, as it stands for no reading.
        is_code = any(f"{value:g} looks like a code" in refusal.reason for value in table.values())
        assert style == " ," or "ambiguous" in refusal.reason or is_code


PIECES = [*'019.,;\t\n\r "#-e[]()/_TK°', "\n1,2\n", "\n3;4\n", "\n5 6\n"]


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=1)), st.sampled_from(["", "\n7,8\n9,9"]))
def test_any_text_is_read_or_refused(pieces, ending):
    with suppress(InputError):
        rows = parse_table("".join(pieces) + ending).rows
        assert rows[0][0] <= rows[-1][0]
