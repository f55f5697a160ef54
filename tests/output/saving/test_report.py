"""The report, read as a browser reads it."""

import re
from html.parser import HTMLParser
from pathlib import Path

import pytest

import femheat as fh
from femheat.output.pictures import rendering
from femheat.output.saving.inputs import input_tables

GEOMETRIES = Path(__file__).parents[3] / "geometries"
NAME = "<script>x</script> & {{ 7*7 }}"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.links = [], [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data.replace("\xa0", " ").strip())


@pytest.fixture
def no_opengl(monkeypatch):
    monkeypatch.setattr(rendering, "window_class", lambda: "")


def rod(**keys):
    return fh.Model(
        title=NAME,
        geometry=fh.Pipe(inner_radius=0, layers=[fh.Layer(name=NAME, thickness="1 cm")]),
        materials={NAME: fh.Material(conductivity=15, power=100, density=50, specific_heat=100)},
        boundaries=[fh.Convection(on="outer", h=50, ambient=20)],
        probes={NAME: [0, 0.5]},
        **keys,
    )


def test_a_page_is_whole_and_names_stay_text(tmp_path):
    solution = fh.solve(rod())
    solution.report(tmp_path / "rod.html")
    page = Page(tmp_path / "rod.html")
    assert "script" not in page.tags
    assert len(page.links) == 3
    assert all(link.startswith("data:image/png;base64,") for link in page.links)
    sections = {"Answer", "Heat balance", "Pictures", "Inputs", "Convergence", "Versions"}
    film = "heat transfer coefficient: 50 W/(m² K)\nambient temperature: 20 °C"
    values = {NAME, "15 W/(m K)", "1 cm", film, "-100.0000 ± 0.0001 W"}
    assert sections | values <= set(page.texts)


def test_a_transient_page_is_written_without_opengl(no_opengl, tmp_path):
    solution = fh.solve(rod(transient=fh.Transient(initial=20, times=[0.5, 1])))
    with pytest.warns(fh.FemheatWarning, match="libosmesa6"):
        solution.report(tmp_path / "rod.html")
    texts = Page(tmp_path / "rod.html").texts
    assert {"History", "stored in the body", "0.5 s, 1 s"} <= set(texts)
    assert any("no pictures of the fields" in text for text in texts)


@pytest.mark.filterwarnings("ignore::femheat.FemheatWarning")
@pytest.mark.parametrize("is_stepped", [False, True])
def test_time_steps_are_listed_if_any_were_taken(is_stepped, no_opengl, tmp_path):
    model = rod(transient=fh.Transient(initial=20, times=[1]))
    k = {"formula": "15 + T / 100"} if is_stepped else 15  # a linear model needs no steps
    changed = model.with_values({f"materials.{name}.conductivity": k for name in model.materials})
    fh.solve(changed).report(tmp_path / "rod.html")
    assert ("time steps" in Page(tmp_path / "rod.html").texts) == is_stepped


@pytest.mark.filterwarnings("ignore::femheat.FemheatWarning")
@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"solve.fixed": {"order": 2}}, "its error is not known"),
        ({"solve.max_unknowns": 50, "solve.tolerance": 1e-10}, "was not reached"),
    ],
)
def test_a_doubtful_result_says_so(settings, words, no_opengl, tmp_path):
    model = fh.load(GEOMETRIES / "orthotropic_fin.toml").with_values(settings)
    fh.solve(model).report(tmp_path / "fin.html")
    assert any(words in text for text in Page(tmp_path / "fin.html").texts)


def test_inputs_carry_their_units_and_defaults():
    model = rod(length_unit="mm", temperature_unit="K").with_values(
        {
            f"materials.{NAME}.conductivity": [{"table": [[0, 1], [400, 2]]}, lambda T: 3 + 0 * T],
            "boundaries.0.ambient": {"formula": "300 + z"},
        }
    )
    rows = {row[0]: " | ".join(row[1:]) for table in input_tables(model) for row in table.rows}
    texts = " | ".join(" | ".join(row) for table in input_tables(model) for row in table.rows)
    assert rows["length"] == "1 m"
    assert "ambient temperature: 300 + z, in K" in rows["outer"]
    for words in ("(0, 0.5) mm", "table in W/(m K): 1 at 0 K, 2 at 400 K", "function <lambda>"):
        assert words in texts.replace("\xa0", " ")


def test_a_page_opens_with_the_answer_in_the_units_asked_for(no_opengl, tmp_path):
    """100 W in a rod of 1 m are 104.002 Btu/(h ft), and 15 W/(m K) are 8.66684 Btu/(h ft °F)."""
    with pytest.warns(fh.FemheatWarning, match="no pictures"):
        fh.solve(rod(output={"units": "US", "per": "length"})).report(tmp_path / "rod.html")
    texts = Page(tmp_path / "rod.html").texts
    answer = texts[texts.index("Answer") : texts.index("Inputs")]
    assert any(text.startswith("-104.002") for text in answer)
    assert "The temperature across the layers" in answer
    assert {"8.66684 Btu/(h ft °F)", "0.393701 in"} <= set(texts)
    assert not any("W/" in text or "materials." in text for text in texts)


def test_no_value_is_parted_from_its_bar(warming, tmp_path):
    warming.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert ".estimate { white-space: nowrap; }" in page
    assert set(re.findall(r"<td([^>]*)>[^<]*±", page)) == {' class="estimate"'}
