import zipfile

import pytest
from helpers import assert_holds
from scipy.optimize import brentq

import femheat as fh
from femheat.cli import main
from femheat.conversion import convert, safe_xml

SIGMA = 5.670374419e-8
# Two leaves of 20 mm around 10 mm of cavity, 100 mm high. One corner has THERM's noise.
BOXES = {1: (0, 20), 2: (20, 30), 3: (30.00002, 50)}
WARM, COLD = [(50, 0), (50, 100)], [(0, 100), (0, 0)]


def corners(x0, x1):
    return [(x0, 0), (x1, 0), (x1, 100), (x0, 100)]


def thmx(outside='RadiationFlag="0"', extra="", wood="Project:Wood (pine)"):
    def points(places):
        return "".join(f'<Point index="{i}" x="{x}" y="{y}"/>' for i, (x, y) in enumerate(places))

    polygons = "".join(
        f'<Polygon ID="{i}" Material="{"Cavity_2" if i == 2 else wood}" units="mm">'
        f"{points(corners(*box))}</Polygon>"
        for i, box in BOXES.items()
    )
    lines = [("Room", "Frame", 3, WARM), ("Out", "", 1, COLD), ("Wall", "", 2, [(20, 0), (20, 9)])]
    boundaries = "".join(
        f'<BCPolygon BC="{name}" UFactorTag="{tag}" PolygonID="{owner}" Emissivity="-1">'
        f"{points(ends)}</BCPolygon>"
        for name, tag, owner, ends in lines
    )
    return f"""<?xml version="1.0"?><THERM-XML xmlns="http://windows.lbl.gov">{extra}<Materials>
    <Material Name="{wood}" Type="0" Conductivity="0.14" EmissivityFront="0.8"/>
    <Material Name="Cavity_2" Type="1" Conductivity="0.05"/></Materials><BoundaryConditions>
    <BoundaryCondition Name="Room" H="8" Temperature="21" ConvectionFlag="1"/>
    <BoundaryCondition Name="Wall" Type="7"/>
    <BoundaryCondition Name="Out" H="26" Temperature="-18" Tr="-30" ConvectionFlag="1" {outside}/>
    </BoundaryConditions><Polygons>{polygons}</Polygons><Boundaries>{boundaries}</Boundaries>
    <Results><Case><U-factors><Tag>Frame</Tag><DeltaT value="39"/><Projection>
    <Length-type>Projected Y</Length-type><Length value="100"/><U-factor value="1.54"/>
    </Projection></U-factors></Case></Results></THERM-XML>"""


def elements(**children):
    return "".join(f"<{tag}>{text}</{tag}>" for tag, text in children.items())


def thmz(path, standard="ISO15099", radiation="", properties="", **parts):
    def polygon(number, box):
        points = "".join(f"<Point>{elements(x=x, y=y)}</Point>" for x, y in corners(*box))
        if number == 3:
            made_of = {"GlazingSystem": elements(ID=1, Index=0), "Type": "Glass In"}
        else:
            made_of = {"MaterialUUID": "air" if number == 2 else "wood"}
        return elements(Polygon=elements(UUID=number, ID=number, Points=points, **made_of))

    def line(name, tag, ends):
        start, end = (elements(x=x, y=y) for x, y in ends)
        return elements(Boundary=elements(Name=name, FluxTag=tag, StartPoint=start, EndPoint=end))

    def film(h, temperature):
        return elements(Temperature=temperature, FilmCoefficient=h)

    pane = elements(Layer=elements(Conductivity=1))
    model = elements(
        Properties=properties,
        Polygons="".join(polygon(*each) for each in BOXES.items()),
        Boundaries=line("Room", "Frame", WARM) + line("Out", "", COLD),
        GlazingSystems=elements(GlazingSystem=elements(Index=1, Layers=pane)),
    )
    solid = elements(HygroThermal=elements(ThermalConductivityDry=0.14))
    cavity = elements(CavityStandard=standard, Gas="Air", EmissivitySide1=0.9, EmissivitySide2=0.2)
    materials = elements(Material=elements(UUID="wood", Name="Wood", Solid=solid))
    materials += elements(Material=elements(UUID="air", Name="Air", Cavity=cavity))
    whole = elements(Convection=film(26, -18), Radiation=radiation)
    conditions = elements(BoundaryCondition=elements(Name="Room", Simplified=film(8, 21)))
    conditions += elements(BoundaryCondition=elements(Name="Out", Comprehensive=whole))
    files = {"Model": model, "Materials": materials, "SteadyStateBC": conditions} | parts
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(f"{name}.xml", elements(Root=text))
    return path


def converted(source):
    draft = convert(source, source.with_suffix(".toml"))
    return fh.load(source.with_suffix(".toml")), draft


def written(path, text, encoding="utf-8"):
    path.write_text(text, encoding=encoding)
    return path


def test_the_command_writes_a_case_with_the_u_factor_of_the_layers(tmp_path, capsys):
    source, case = written(tmp_path / "wall.thmx", thmx()), tmp_path / "wall.toml"
    with pytest.raises(SystemExit) as stop:
        main(["convert", str(source), "--out", str(case)])
    assert not stop.value.code
    assert "THERM found 1.54 W/(m² K) over 100 mm" in capsys.readouterr().out
    solution = fh.solve(fh.load(case))
    assert list(solution.model.materials) == ["wood_pine", "cavity_2"]
    assert_holds(solution.heat_rates.frame, 3.9 / (1 / 8 + 0.04 / 0.14 + 0.01 / 0.05 + 1 / 26))


@pytest.mark.parametrize("model", [1, 3])
def test_a_flat_face_radiates_alike_to_a_black_body_and_in_an_enclosure(tmp_path, model):
    text = thmx(f'RadiationFlag="1" RadiationModel="{model}"')
    inner = 1 / 8 + 0.04 / 0.14 + 0.01 / 0.05

    def excess(flux):
        surface = 294.15 - inner * flux
        return 26 * (surface - 255.15) + 0.8 * SIGMA * (surface**4 - 243.15**4) - flux

    solution = fh.solve(converted(written(tmp_path / "a.thmx", text))[0])
    assert_holds(solution.heat_rates.frame, 0.1 * brentq(excess, 0, 99), doubt=1e-9)


def test_what_is_not_carried_over_is_listed_in_the_case(tmp_path):
    text = thmx('RadiationFlag="1" RadiationModel="9"', extra="<Moisture>1</Moisture>")
    converted(written(tmp_path / "a.thmx", text))
    listed = (tmp_path / "a.toml").read_text(encoding="utf-8").split("Remarks:")[0]
    assert "radiation of 'Out' (model 9" in listed
    assert "<Moisture>" in listed


def test_names_in_a_code_page_or_with_line_breaks_stay_names(tmp_path):
    text = thmx(wood="Chêne&#10;[solve]").replace("Frame", "a&#10;[transient]")
    model, _ = converted(written(tmp_path / "a.thmx", text, "cp1252"))
    assert "chêne_solve" in model.materials
    assert model.transient is None


def test_an_archive_keeps_its_cavity_and_its_glass(tmp_path):
    linear = elements(LinearizedRadiation=elements(Temperature=-18, FilmCoefficient=4))
    model, _ = converted(thmz(tmp_path / "a.thmz", radiation=linear))
    air = model.materials["cavity_2"]
    assert (air.cavity, air.method, air.emissivity) == ("unventilated", "ISO 15099", (0.9, 0.2))
    solution = fh.solve(model)
    gap = 0.01 / solution.cavities["cavity_2 1"].conductivity.value
    assert_holds(solution.heat_rates.frame, 3.9 / (1 / 8 + 0.02 / 0.14 + gap + 0.02 + 1 / 30))


def test_an_archive_s_other_settings(tmp_path):
    properties = elements(
        ModelExposure=elements(GravityOrientation="Left"),
        CalculationOptions=elements(MiscellaneousProperties=elements(RadianceMode="true")),
    )
    source = tmp_path / "a.thmz"
    thmz(source, "ISO15099Ventilated", "<ManualEnclosure/>", properties, Weather="")
    model, draft = converted(source)
    air = model.materials["cavity_2"]
    assert (air.cavity, air.emissivity) == ("slightly ventilated", (0,))
    for word in ("gravity", "ManualEnclosure", "Weather.xml"):
        assert word in " ".join(draft.left_out)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><THERM-XML>&b;</THERM-XML>', "DOCTYPE"),
        ("<THERM-XML>&b;</THERM-XML>", "not well-formed"),
        ("<a>" * 60 + "</a>" * 60, "deep"),
        ("<html/>", "no model of THERM's"),
        ("<THERM-XML/>", "no region"),
        (thmx()[:900], "not well-formed"),
        (thmx().replace('x="50"', 'x="nan"'), "where a number belongs"),
        (thmx().replace('Name="Cavity_2"', 'Name="x"'), "'Cavity_2', which it does not define"),
        (thmx().replace('H="8"', 'H="-8"'), "refused, at boundaries.0.h"),
    ],
    ids=lambda value: value[:12],
)
def test_bad_xml_is_refused_and_nothing_is_written(tmp_path, text, message):
    with pytest.raises(fh.InputError, match=message):
        converted(written(tmp_path / "a.thmx", text))
    assert not (tmp_path / "a.toml").exists()


def test_archives_are_bounded_as_they_are_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(safe_xml, "MOST_BYTES", 20_000)
    with pytest.raises(fh.InputError, match=r"Materials\.xml is larger"):
        converted(thmz(tmp_path / "a.thmz", Materials=" " * 30_000))
    monkeypatch.setattr(safe_xml, "MOST_ELEMENTS", 1000)
    with pytest.raises(fh.InputError, match="1,000 elements"):
        converted(thmz(tmp_path / "a.thmz", Materials="<a/>" * 1001))


@pytest.mark.parametrize(("name", "message"), [("a.thmz", "no zip"), ("a.thm", "must be a .thmx")])
def test_other_files_are_refused(tmp_path, name, message):
    with pytest.raises(fh.InputError, match=message):
        converted(written(tmp_path / name, "text"))
