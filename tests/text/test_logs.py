"""Tables as loggers, weather services and pandas write them."""

import pickle
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import femheat as fh
from femheat.errors import InputError
from femheat.model.checks import likely_slips
from femheat.model.model import model_fields
from femheat.text.tables import Choice, parse_table, read_log
from femheat.text.tables.read import read_column


def wall(value, **keys):
    return fh.Model(
        geometry=fh.Wall(layers=[fh.Layer(name="a", thickness=0.01)]),
        materials={"a": fh.Material(conductivity=1, density=1000, specific_heat=1000)},
        boundaries=[fh.Temperature(on="inner", value=value)],
        transient=fh.Transient(initial=20, times=[1800]),
        **keys,
    )


def field_of(model):
    return model_fields(model)["boundaries.0.value"]


@pytest.fixture
def log(tmp_path):
    def written(text, **keys):
        (tmp_path / "log.csv").write_text(text, encoding="utf-8")
        return wall({"table": tmp_path / "log.csv", **keys})

    return written


def assert_an_hour_from_20_to_40(model):
    np.testing.assert_allclose(field_of(model).rows, [[0, 293.15], [3600, 313.15]], atol=1e-3)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("2024-02-29 23:30:00", "2024-03-01 00:30:00"),
        ("2024-03-01T00:00:00.250Z", "2024-03-01T01:00:00.250Z"),
        ("2024-03-31T01:30:00+01:00", "2024-03-31T03:30:00+02:00"),
        ("2024-10-27 02:30 CEST", "2024-10-27 02:30 CET"),
        ("2024/3/1 0:00", "2024/3/1 1:00"),
        ("20240301T233000", "20240302T003000"),
        ("202403012330", "202403020030"),
        ("2024030123", "2024030200"),
        ("3/15/2024 11:30 PM", "3/16/2024 12:30 AM"),
        ("03/15/24 11:30:00 AM", "03/15/24 12:30:00 PM"),
        ("15/03/24 23:30", "16/03/24 00:30"),
        ("12/03/2024 23:30", "13/03/2024 00:30"),
        ("01/03/2024 10:00", "01/03/2024 11:00"),
        ("01.03.2024 23:30", "02.03.2024 00:30"),
        ("01.03.24 23:30", "02.03.24 00:30"),
        ("01.03.2024 24:00", "02.03.2024 01:00"),
        ("1-Mar-2024 23:30", "2-Mar-2024 00:30"),
        ("Mar 1 2024 23:30", "Mar 2 2024 00:30"),
        ("2024-03-01 23:00", "2024-03-02"),
        ("23:30", "00:30"),
        ("10:15:30", "11:15:30"),
        ("1709251200", "1709254800"),
        ("1709251200000", "1709254800000"),
    ],
)
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_timestamps(log, first, second, delimiter):
    text = f"time|T\n{first}|20\n{second}|40".replace("|", delimiter)
    assert_an_hour_from_20_to_40(log(text))


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("Hour,Temp\n0,20\n1,40", None),
        ("Hour of year,Temp\n0,20\n1,40", None),
        ("Stunde;Temperatur\n0;20\n1;40", None),
        ("millis,tempC\n0,20\n3600000,40", None),
        ("ElapsedMinutes,TempF\n0,68\n60,104", None),
        ("Minutes elapsed,Temp_F_attic\n0,68\n60,104", None),
        ("TIME (MIN),TEMP (DEG F)\n0,68\n60,104", None),
        ("TIME_HR,TEMP_F\n0,68\n1,104", None),
        ("TIME_H,TEMPF\n0,68\n1,104", None),
        ("t,Temp (*F)\n0,68\n3600,104", None),
        ("t,Temp °F (attic)\n0,68\n3600,104", None),
        ("t,Temp (°F) #2071\n0,68\n3600,104", None),
        ('t,"Temp, °F (LGR S/N: 123, SEN S/N: 10456)"\n0,68\n3600,104', None),
        ("T [degC],t [h]\n20,0\n40,1", None),
        ("Temp,Hour\n20,0\n40,1", None),
        ("T,t\n20,0\n40,3600", None),
        ("a,b\n20,0\n40,3600", "a"),
        ("T,time\n20,2024-03-01 00:00\n40,2024-03-01 01:00", None),
        ("t [s],T1 [degC],T2 [degF]\n0,1,68\n3600,2,104", "T2"),
        ("t [s],T1 [degC],T2 [degF]\n0,1,68\n3600,2,104", 3),
        ("time_h,T1_C,T2_F\n0,1,68\n1,2,104", "T2"),
        ("0,1,20\n3600,2,40", 3),
        ("t,10,20\n0,20,1\n3600,40,2", "10"),
        ("No,time [min],T,state\n1,0,20,ok\n2,60,40,ok", None),
        (",t,T\n0,0,20\n1,3600,40", None),
        ("Date,Time,T\n2024-03-01,23:30,20\n2024-03-02,00:30,40", None),
        ("Date Time T\n3/15/2024 11:30 PM 20\n3/16/2024 12:30 AM 40", None),
        ("Date,Hour,T\n2024-03-01,24,20\n2024-03-02,1,40", None),
        ("Year,Month,Day,Hour,Minute,T\n2024,2,29,23,30,20\n2024,3,1,0,30,40", None),
        ("Date,T\n45352.5,20\n45352.541666667,40", None),
        ("timestamp,T\n45352.5,20\n45352.541666667,40", None),
        ("Year,2024\nt,Q_in,T\n0,1,20\n3600,2,40", "T"),
        ("T,Hour of year\n20,0\n40,1", None),
        ("Date/Time,Unit,Value\n3/15/24 1:00:01 PM,F,68\n3/15/24 2:00:01 PM,F,104", None),
        ("ID;MESS_DATUM;TT\n44;2024030100;20\n44;2024030101;40", "TT"),
        ("TimeH,temp-f\n0,68\n1,104", None),
        ("tMin,T:degF\n0,68\n60,104", None),
        ("time (mm:ss),T\n00:00,20\n60:00,40", None),
        ("Date (DD/MM/YYYY),T\n01/03/2024 23:30,20\n02/03/2024 00:30,40", None),
        ("time,T\n2024-03-01 01:00,40\n2024-03-01 00:00,20", None),
        ("time\tA\tB\n0\t\t20\n3600\t5\t40", "B"),
        ("Serial,123,4\nStart,2024-03-01 00:00\n\nt,A,B\n0,1,20\n3600,2,40", "B"),
        ("t,T\n0,20\nt,T\n3600,40", None),
        (
            '"Plot Title: attic"\n"#","Date Time, GMT-05:00","Temp, °F (S/N: 9)","End Of File"\n'
            "1,03/15/24 01:00:00 PM,68.000,\n2,03/15/24 02:00:00 PM,104.000,Logged",
            None,
        ),
        (
            '"TOA5","site","CR1000","1234"\n"TIMESTAMP","RECORD","Batt","Air"\n'
            '"TS","RN","Volts","Deg F"\n"","","Min","Avg"\n'
            '"2024-03-01 00:00:00",0,12.1,68\n"2024-03-01 01:00:00",1,12.1,104',
            "Air",
        ),
    ],
)
def test_headings_and_columns(log, text, column):
    assert_an_hour_from_20_to_40(log(text, column=column))


def test_a_property_may_come_before_its_temperature():
    table = parse_table("K (BTU/HR-FT-F),TEMP (F)\n0.04,100\n0.03,0")
    assert (table.rows, table.argument_unit) == (((0, 0.03), (100, 0.04)), "F")
    assert table.value_unit.lower() == "btu/hr-ft-f"
    assert parse_table("T,k (W/MK)\n0,1\n1,2").value_unit == "W/mK"
    assert parse_table("t,T_R\n0,1\n1,2").value_unit == ""


@pytest.mark.parametrize("header", ["T,hr", "T,h", "T,Heat in", "Ts,q_min", "x,Q_s", "depth,T"])
def test_columns_are_not_swapped_for_a_subscript(header):
    assert parse_table(f"{header}\n0,5\n1,6").rows == ((0, 5), (1, 6))


AMBIGUOUS = "date,T\n01/03/2024,20\n02/03/2024,40"


def test_day_and_month_can_be_stated(log):
    by_day, by_month = (field_of(log(AMBIGUOUS, dates=f"{d} first")) for d in ("day", "month"))
    assert (by_day.rows[1, 0], by_day.start) == (86400, datetime(2024, 3, 1))
    assert (by_month.rows[1, 0], by_month.start) == (31 * 86400, datetime(2024, 1, 3))


def test_a_start_is_kept_only_if_it_is_certain(log):
    assert field_of(log("time,T\n01/03/2024 10:00,20\n01/03/2024 11:00,40")).start is None
    start = field_of(log("epoch,T\n1709251200,20\n1709254800,40")).start
    assert start == datetime(2024, 3, 1, tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        (AMBIGUOUS, {}, "day and month are ambiguous.*day first"),
        ("date,T\n24/03/01,20\n24/03/02,40", {}, "ambiguous.*year first"),
        ("date,T\n13/03/2024,20\n03/14/2024,40", {}, "line 3.*no date"),
        ("time,T\n2024-10-27 02:50,1\n2024-10-27 02:00,2\n2024-10-27 03:00,3", {}, "winter"),
        ("time,T\n2024-03-01 00:00Z,1\n2024-03-01 01:00,2", {}, "same form"),
        ("time,T\n2024-03-01 0x:00,1\n2024-03-01 01:00,2\n2024-03-01 02:00,2", {}, "line 2"),
        ("t,A,B\n0,1,2\n1,2,3", {}, 'column = "A"'),
        ("t,T_in,T_out\n0,1,2\n1,2,3", {"column": "T_inn"}, "Did you mean 'T_in'"),
        ("t,T [K],T [degC]\n0,1,2\n1,2,3", {"column": "T"}, "columns 2 and 3"),
        ("t,A,B\n0,1,2\n1,2,3", {"column": 1}, "numbered from 1"),
        ("t,T\n0,20,5\n60,21,5", {"column": 2}, "decimal commas"),
        ("t,A,B\n0,1,NaN\n60,2,NaN", {"column": "B"}, "every value"),
        ("Day,Hour,T\n1,0,20\n1,12,21\n2,0,22\n2,12,22", {}, "spread over"),
        ("t,T [degF]\n0,1\n1,2", {"unit": "degC"}, "heading says"),
        ("t,T (attic)\n0,1\n1,2", {}, "State the unit"),
        ("t,A,B\ns,degC,mV\n0,1,2\n1,2,3", {"column": "B"}, "mV"),
        ("TIME,FLUX (MW/M2)\n0,1\n1,2", {}, "milliwatts or megawatts"),
    ],
)
def test_refusals(log, text, keys, cause):
    with pytest.raises(InputError, match=cause):
        log(text, **keys)


@pytest.mark.parametrize("gap", ["", "NaN", "#N/A", "---", "-999", "-9999.0", "9999", "9.9E+37"])
def test_a_missing_value_is_bridged_and_told(log, gap):
    model = log(f"t,T\n0,20\n600,{gap}\n3600,40")
    assert_an_hour_from_20_to_40(model)
    (warning,) = likely_slips(model, model_fields(model))
    assert "missing" in str(warning)
    assert "line 3" in str(warning)


def test_time_counts_from_the_first_row_even_if_its_value_is_missing():
    table = parse_table("time,A,B\n10:00:00,1,\n10:01:00,2,5\n10:02:00,3,6", Choice("B"))
    assert table.rows == ((60, 5), (120, 6))


@pytest.mark.parametrize("values", [(9000, 9999, 11000), (0, 9999, 0), (20, 999, 20)])
def test_a_value_that_only_looks_like_a_code_is_kept(values):
    table = parse_table("t,P\n" + "\n".join(f"{t},{p}" for t, p in enumerate(values)))
    assert table.rows == tuple(enumerate(values))


def test_a_code_in_a_table_of_a_property_is_refused():
    with pytest.raises(InputError, match=r"line 3.*missing"):
        parse_table("T,k\n0,1\n50,-999\n100,2")


@pytest.mark.parametrize(
    ("start", "skipped", "told"),
    [(datetime(2024, 5, 1), 12, "gap of 13 h after line 3"), (datetime(2024, 3, 31), 1, "summer")],
)
def test_a_stretch_without_rows_is_told(start, skipped, told):
    hours = [0, 1, *range(2 + skipped, 12 + skipped)]
    text = "time,T\n" + "\n".join(f"{start + timedelta(hours=h)},20" for h in hours)
    (warning,) = parse_table(text).warnings
    assert told in str(warning)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("t,OutdoorF\n0,68\n1,70", "degF"),
        ("t,T_f\n0,68\n1,70", "subscript"),
        ("Sample,T\n1,20\n2,21", "count the rows"),
        ("time,T\n45352.5,20\n45352.6,21", "spreadsheet"),
        ("time,T\n00:00,20\n05:00,21", "hours and minutes"),
        ("time,T\n1709251200,20\n1709254800,21", "Unix"),
    ],
)
def test_a_doubtful_reading_is_told(text, told):
    (warning,) = parse_table(text).warnings
    assert told in str(warning)


def test_a_power_in_a_name():
    assert parse_table("t,PowerKW\n0,1\n1,2").value_unit == "KW"


def epw(temperatures):
    lines = ["LOCATION,Town,,,,0,0,0,0,0", "DATA PERIODS,1,1,Data,Sunday, 1/31,2/1"]
    for row, temperature in enumerate(temperatures):
        date = "1999,1,31" if row < 24 else "1984,2,1"  # months come from different years
        cells = [temperature, -4, 92, 80600, 0, 0, 257, 10 * row, 0, 0, 0, 0, 0, 0, 170, 2.5]
        lines.append(f"{date},{row % 24 + 1},60,?9," + ",".join(map(str, cells)))
    return "\n".join(lines)


def test_epw():
    text = epw([*range(1, 30), 99.9, 31])
    table = parse_table(text, Choice("dry_bulb"))
    assert table.rows == ((0, 31), *((3600 * n, n) for n in range(1, 32) if n != 30))
    assert (table.value_unit, table.start) == ("degC", datetime(1999, 1, 31))
    assert "line 32" in str(table.warnings[0])
    assert parse_table(text, Choice("global_horizontal")).rows[3] == (10800, 20)
    assert parse_table(text, Choice("wind_speed")).rows[1] == (3600, 2.5)
    with pytest.raises(InputError, match="dry_bulb"):
        parse_table(text)
    with pytest.raises(InputError, match="line 5 should be hour 3"):
        parse_table(text.replace("1999,1,31,3,", "1999,1,31,4,"), Choice("dry_bulb"))


def test_tmy3():
    text = (
        '724666,"TOWN",CO,-7.0,39.7,-105.1,1829\n'
        "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),Dry-bulb (C),Dry-bulb source\n"
        "01/31/1999,23:00,0,1.0,A\n01/31/1999,24:00,0,2.0,A\n02/01/1984,01:00,0,3.0,A\n"
    )
    for column in ("dry_bulb", "Dry-bulb (C)"):
        assert parse_table(text, Choice(column)).rows == ((0, 3), (3600, 1), (7200, 2), (10800, 3))


HOURS = pd.date_range("2024-03-01", periods=2, freq="h")


@pytest.mark.parametrize(
    ("frame", "column"),
    [
        (pd.DataFrame([[0, 20], [3600, 40]]), None),
        (pd.DataFrame({"Hour": [0, 1], "T [°F]": [68, 104]}, index=[7, 9]), None),
        (pd.DataFrame({"a": ["0 h", "1 h"], "b": ["68 degF", "104 degF"]}), None),
        (pd.DataFrame({"when": HOURS, "A": [1, 2], "TempF": [68, 104]}), "TempF"),
        (pd.DataFrame({"A": [1, 2], "B": [20, 40]}, index=HOURS.tz_localize("UTC")), "B"),
        (pd.DataFrame({"t": [0, 5, 3600], "T": [20, None, 40]}), None),
        (pd.Series([20, 40], index=HOURS), None),
        (pd.Series([20, 40], index=[0, 3600]), None),
        (pd.Series([68, 104], index=HOURS - HOURS[0], name="TempF"), None),
    ],
)
def test_a_frame_is_read_as_its_csv_and_can_be_saved(frame, column, tmp_path):
    model = wall(fh.Table(table=frame, column=column))
    model.save(tmp_path / "case.toml")
    for copy in (model, fh.load(tmp_path / "case.toml"), pickle.loads(pickle.dumps(model))):
        assert_an_hour_from_20_to_40(copy)


def test_another_column_is_read_when_the_key_changes(log):
    model = log("t,A,B\n0,1,20\n3600,2,40", column="A")
    assert_an_hour_from_20_to_40(model.with_values({"boundaries.0.value.column": "B"}))


def test_a_log_is_read_in_seconds(tmp_path):
    (tmp_path / "log.csv").write_text("t [min];A [K];B [W]\n1;0,5;7\n2;1,5;8")
    table = read_log(tmp_path / "log.csv", "A")
    assert (table.rows, table.value_unit) == (((60, 0.5), (120, 1.5)), "K")


def test_units_of_formulas_and_tables(log):
    assert_an_hour_from_20_to_40(wall({"table": [[0, 68], [3600, "40 degC"]], "unit": "degF"}))
    assert_an_hour_from_20_to_40(log("t,T (attic)\n0,68\n3600,104", unit="degF"))
    assert field_of(wall({"formula": "68 + t/100", "unit": "degF"}))(t=3600) == pytest.approx(
        313.15
    )
    assert field_of(wall({"formula": "300", "unit": "K"})).constant == 300
    with pytest.raises(InputError, match=r"value\.unit.*not of temperature"):
        wall({"formula": "t", "unit": "W"})


@pytest.mark.parametrize(
    "text",
    [
        "Time,Temp\n0 min,68°F\n60 min,104°F",
        "Zeit;Temp\n10:00;20,0 °C\n11:00;40,0 °C",
        "10:00:00 68.0F\n11:00:00 104.0F",
        "10:00:00 68.0 F\n11:00:00 104.0 F",
        "2024-03-15 10:00,68,F\n2024-03-15 11:00,104,F",
        "Time,Temp,Scale\n10:00,68,F\n11:00,104,F",
        "Zeit Std\tTemp\n0\t20\n1\t40",
    ],
)
def test_units_in_the_rows(log, text):
    assert_an_hour_from_20_to_40(log(text))


def test_a_column_with_units_in_its_cells_is_not_passed_over(log):
    text = "Time,Temp,RH\n10:00,68°F,40\n11:00,104°F,35"
    with pytest.raises(InputError, match="Say which holds the values"):
        log(text)
    assert_an_hour_from_20_to_40(log(text, column="Temp"))


def test_each_channel_has_the_unit_beside_it(log):
    text = "Time,A,Unit,B,Unit\n10:00,5,C,68,F\n11:00,6,C,104,F"
    assert_an_hour_from_20_to_40(log(text, column="B"))


@pytest.mark.parametrize(
    ("title", "is_told"),
    [
        ("Logger,7\nUnits,Fahrenheit\nName,attic,north", True),
        ("# temperature unit: F", True),
        ("Attic temperatures in °F", True),
        ("Time units = minutes", True),
        ("Calibrated at 25 °C", False),
    ],
)
def test_a_unit_in_the_title_alone_is_told_of(title, is_told):
    table = parse_table(f"{title}\nTime,Temperature\n0,68\n60,104")
    assert any("heads no column" in str(warning) for warning in table.warnings) == is_told
    assert not parse_table(f"{title}\nTime (s),Temperature (F)\n0,68\n60,104").warnings


def test_days_and_hours_in_two_columns_are_refused():
    with pytest.raises(InputError, match="spread over"):
        parse_table("Day,Hour,T\n1,0,20\n1,12,30\n2,0,40", Choice("T"))


def test_codes_of_sixteen_bits_are_left_out_and_unknown_ones_told_of():
    values = [20 + row / 10 for row in range(20)]
    values[5], values[9] = 3276.7, 85
    table = parse_table("time,T\n" + "\n".join(f"{t},{v}" for t, v in enumerate(values)))
    assert [time for time, _ in table.rows] == [time for time in range(20) if time != 5]
    assert "85 on line 11 is read as a number" in str(table.warnings[0])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,sensor,T\n10:00,in,20\n10:01,out,5\n11:00,in,40\n11:01,out,6", "one series"),
        ("time,T,\n" + "".join(f"1{n}:00,{n},{'ab'[n % 2]}\n" for n in range(6)), "one series"),
        ("Time,T\n0000,20\n0030,30\n0100,40", "plain numbers"),
        ("Time,T\n930,20\n945,30\n1000,40", "plain numbers"),
        ("Hours,OAT_F_1min\n0,68\n1,104", 'unit = "degF"'),
    ],
)
def test_what_may_be_misread_is_told_of(text, words):
    assert words in " ".join(map(str, parse_table(text).warnings))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Hours,Temp tenths degC\n0,200\n1,400", "multiplier"),
        ("Hours,Temp 0.1°C\n0,200\n1,400", "multiplier"),
        (
            "Date/Time,Total,Air\n01/01 01:00:00,5,20\n01/01 02:00:00,6,40",
            "cannot be read as times",
        ),
    ],
)
def test_what_would_be_misread_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        parse_table(text)


def test_a_scale_before_the_name(log):
    assert_an_hour_from_20_to_40(log("Hours,°F Outside\n0,68\n1,104"))


def test_a_frame_with_units_in_its_cells():
    frame = pd.DataFrame({"Hour": [0, 1], "T": ["68 F", "104 F"]})
    assert_an_hour_from_20_to_40(wall(fh.Table(table=frame)))


@pytest.mark.parametrize(
    "text",
    [
        "Date,Time,,T\n3/15/2024,12:30,AM,20\n3/15/2024,1:30,AM,40",
        "Time,AM/PM,T\n11:30:00,AM,20\n11:45:00,AM,+++++\n12:30:00,PM,40",
        "Time,Zone,T\n2024-11-03 01:30,EDT,20\n2024-11-03 01:30,EST,40",
    ],
)
def test_the_half_of_the_day_or_the_zone_in_a_column_of_its_own(log, text):
    assert_an_hour_from_20_to_40(log(text))


def test_one_column_keeps_the_unit_in_its_cells(tmp_path):
    (tmp_path / "a.csv").write_text("Time,Temp\n10:00,68 F\n11:00,104 F")
    assert read_column(tmp_path / "a.csv", "Temp") == ([68, 104], "F", [])
