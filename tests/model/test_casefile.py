"""Case files as people write and save them."""

import re
import shutil
from pathlib import Path

import pytest
from helpers import assert_holds, held, slab

import femheat as fh
from femheat.model.model import model_fields

ROOT = Path(__file__).parents[2]
WALL = """
[geometry]
type = "wall"
layers = [{ name = "NAME", thickness = "200 mm" }]

[materials."NAME"]
conductivity = "0,5 W/(m·K)"

[[boundaries]]
on = "inner"
type = "temperature"
value = "20 °C"

[[boundaries]]
on = "outer"
type = "convection"
h = "10 W/m²K"
ambient = 0
"""
HEAT = 20 / (0.2 / 0.5 + 1 / 10)


def written(folder, text, encoding="utf-8"):
    path = folder / "case.toml"
    path.write_bytes(text.encode(encoding))
    return path


def in_si(model):
    return {
        path: field.constant if field.rows is None else field.rows.tolist()
        for path, field in model_fields(model).items()
    }


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_any_encoding_and_line_end_gives_the_same_model(tmp_path, encoding, ending):
    text = WALL.replace("NAME", "béton armé")
    clean = fh.load(written(tmp_path, text))
    assert fh.load(written(tmp_path, text.replace("\n", ending), encoding)) == clean


@pytest.mark.parametrize("encoding", ["cp1251", "cp949"])
def test_another_code_page_is_refused(tmp_path, encoding):
    title = {"cp1251": "кирпич", "cp949": "줆놋녠"}[encoding]
    with pytest.raises(fh.InputError, match="Save the file as UTF-8"):
        fh.load(written(tmp_path, f'title = "{title}"', encoding))


@pytest.mark.parametrize("name", ["кирпич", "پشم\u200cسنگ", "glass wool 0.5"])
def test_names_and_folders_in_any_script(tmp_path, name):
    folder = tmp_path / name
    folder.mkdir()
    (folder / f"{name}.csv").write_text("T;k\n0;0,5\n100;0,5\n")
    text = WALL.replace('"0,5 W/(m·K)"', '{ table = "NAME.csv" }').replace("NAME", name)
    model = fh.load(written(folder, text))
    assert_holds(fh.solve(model).heat_rates.inner, HEAT)
    assert model.with_values({f"geometry.layers.{name}.thickness": 1}) != model
    model.save(tmp_path / "again.toml")
    assert fh.load(tmp_path / "again.toml") == model


@pytest.mark.parametrize("recase", [str.upper, str.title])
@pytest.mark.parametrize(
    "case", ["steam_line_in_wind", "tapered_fin", "wall_corner", "jacketed_tank", "pipe_support"]
)
def test_keys_and_keywords_in_any_letter_case(tmp_path, case, recase):
    path = ROOT / f"geometries/{case}.toml"
    model, text = fh.load(path), path.read_text(encoding="utf-8")
    names = {*model.probes, *getattr(model.geometry, "edges", ())}
    keywords = "(type|coordinates|orientation|length_unit|temperature_unit|name(?= = .void))"
    for pattern in (
        rf'\b{keywords} = "\w+"',
        r"^\[+\w+",
        r"\b[a-z_]+(?= = )",
        *([] if isinstance(model.geometry, fh.Section) else [r"(?i)^on = .*"]),
    ):
        text = re.sub(pattern, lambda m: m[0] if m[0] in names else recase(m[0]), text, flags=re.M)
    assert fh.load(written(tmp_path, text)) == model


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("conductivity", "conductivty", "materials.a.conductivty: .*Did you mean 'conductivity'"),
        ("[geometry]", "[geometri]", "geometri: .*Did you mean 'geometry'"),
        ('"wall"', '"wal"', "geometry.type: .*Did you mean 'wall'"),
        ('type = "wall"', "", "geometry.type: is missing.*annular_fin"),
        ('"outer"', '"outter"', "boundaries.1.on: .*Did you mean 'outer'"),
        ("ambient = 0", "ambient = 0\nAmbient = 1", "boundaries.1.Ambient: is given twice"),
        ("ambient = 0", "ambient = 0\nambient = 1", "line 19.*Give each key and table once"),
        ("ambient = 0", 'ambient = 0\nlength_unit = "mm"', "Move it above the first"),
        ("ambient = 0", "ambient = 2,5", "line 18.*decimal point"),
        ("ambient = 0", "ambient = .5", "both sides of a decimal point"),
        ("ambient = 0", "ambient = −5", "plain minus"),
        ("ambient = 0", "ambient = 5 C", "unit in quotes"),
        ("ambient = 0", "ambient =\u00a00", "special spaces"),
        ("ambient = 0", "ambient = 2020-01-01", "boundaries.1.ambient: must be a number"),
        ("ambient = 0", "ambient = " + "9" * 5000, "too long"),
        ("ambient = 0", "ambient = 0x" + "f" * 5000, "must be a finite number"),
        ("ambient = 0", "ambient = " + "[" * 5000, "too deep"),
        ("ambient = 0", "a" + ".a" * 100_000 + " = 0", "line 18 .*more than 50 parts"),
        ('"outer"', "“outer”", "straight quotes"),
        ('"outer"', "outer", "Put text in quotes"),
        ('."a"]', ".béton]", "such letters in quotes"),
        ('."a"]', ".glass wool]", "spaces in quotes"),
        ("[geometry]", "```toml\n[geometry]", "Markdown fence"),
        ("[geometry]", "[contacts]\n[geometry]", r"contacts: .*\[\[contacts\]\]"),
        ("[geometry]", "format = 2\nvolumes = 1\n[geometry]", "format: format 2 is newer"),
        ("[geometry]", "format = 1.5\n[geometry]", "format: must be a whole number"),
        ('"0,5 W/(m·K)"', '{ table = "k.csv" }', "conductivity.table: there is no file"),
    ],
    ids=lambda text: text[:24],
)
def test_a_refusal_names_the_file_the_key_and_the_cause(tmp_path, right, wrong, message):
    path = written(tmp_path, WALL.replace("NAME", "a").replace(right, wrong))
    with pytest.raises(fh.InputError, match=message) as refusal:
        fh.load(path)
    assert str(refusal.value).startswith(f"{path}: ")
    assert len(str(refusal.value)) < 500


def test_a_missing_file_and_an_empty_one(tmp_path):
    with pytest.raises(fh.InputError, match="does not exist"):
        fh.load(tmp_path / "none.toml")
    with pytest.raises(fh.InputError, match="geometry: is missing"):
        fh.load(written(tmp_path, ""))


def test_every_case_survives_saving(tmp_path):
    paths = [*ROOT.glob("geometries/*.toml"), *ROOT.glob("tests/cases/[st]*/*.toml")]
    assert paths
    for path in paths:
        model = fh.load(path)
        model.save(tmp_path / "saved.toml")
        assert fh.load(tmp_path / "saved.toml") == model, path
    assert (tmp_path / "saved.toml").read_text(encoding="utf-8").startswith("format = 1\n")


def test_awkward_text_and_every_digit_survive_saving(tmp_path):
    model = fh.Model(
        title='a "quote", a \\ and\na line',
        geometry=slab(0.1 + 0.2),
        materials={"slab": fh.Material(conductivity={"table": [["0 C", 1 / 3], [50, "2 W/mK"]]})},
        probes={'x = "1" # ]': ["1 mm", 1e-7]},
    )
    model.save(tmp_path / "saved.toml")
    assert fh.load(tmp_path / "saved.toml") == model


def test_files_are_found_from_another_folder_and_move_with_it(tmp_path, monkeypatch):
    project = tmp_path / "project"
    for folder in ("data", "cases"):
        (project / folder).mkdir(parents=True)
    monkeypatch.chdir(project / "data")
    Path("k.csv").write_text("T [K],k\n200,2\n400,2\n")
    Path("square.inp").write_text(
        "*NODE\n1,0,0\n2,1,0\n3,1,1\n4,0,1\n*ELEMENT,TYPE=DC2D4,ELSET=body\n1,1,2,3,4\n"
        "*NSET,NSET=left\n1,4\n*NSET,NSET=right\n2,3\n"
    )
    model = fh.Model(
        geometry=fh.Mesh(file="square.inp", coordinates="planar"),
        materials={"body": fh.Material(conductivity=fh.Table(table="k.csv"))},
        boundaries=held(left=30, right=20),
    )
    monkeypatch.chdir(tmp_path)
    model.save(project / "cases/case.toml")
    assert '"../data/square.inp"' in (project / "cases/case.toml").read_text()
    shutil.move(project, "moved")
    again = fh.load("moved/cases/case.toml")
    assert (again, in_si(again)) == (model, in_si(model))
    changed = again.with_values({"materials.body.conductivity": {"table": "../data/k.csv"}})
    shutil.rmtree("moved")  # a model holds what its files held
    assert_holds(fh.solve(changed).heat_rates.left, 20)
