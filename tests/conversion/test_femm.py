import math

import pytest
from helpers import assert_holds

import femheat as fh
from femheat.conversion import convert

# Two squares side by side. The lines are the left, the middle and the right, then the others.
NODES = [(0, 0), (1, 0), (2, 0), (2, 1), (1, 1), (0, 1)]
LINES = [(5, 0), (1, 4), (2, 3), (0, 1), (1, 2), (3, 4), (4, 5)]
LABELS = [(0.5, 0.5, 1, -1, 0, 0), (1.5, 0.5, 1, -1, 0, 0)]
COLD = {"BdryName": '"cold"', "BdryType": 0, "Tset": 300}
STEEL = {"BlockName": '"Steel, mild"', "Kx": 2, "Ky": 2, "Kt": 3, "qv": 0}


def lines(*boundaries, conductors=()):
    marks = [*boundaries, *[0] * 7], [*conductors, *[0] * 7]
    return [(a, b, -1, mark, 0, 0, held) for (a, b), mark, held in zip(LINES, *marks, strict=False)]


def problem(tmp_path, settings=None, block=(STEEL,), bdry=(COLD,), conductor=(), **rows):
    settings = {"LengthUnits": "meters", "ProblemType": "planar", "Depth": 1} | (settings or {})
    text = ["[Format] = 1", *(f"[{key}] = {value}" for key, value in settings.items())]
    for kind, entries in {"Bdry": bdry, "Block": block, "Conductor": conductor}.items():
        text.append(f"[{kind}Props] = {len(entries)}")
        for keys in entries:
            text += [
                f" <Begin{kind}>",
                *(f"  <{k}> = {v}" for k, v in keys.items()),
                f" <End{kind}>",
            ]
    for name, own in ({"Points": NODES, "BlockLabels": LABELS} | rows).items():
        text += [f"[Num{name}] = {len(own)}", *("\t".join(map(str, row)) for row in own)]
    source = tmp_path / "a.feh"
    source.write_text("\r\n".join(text), encoding="utf-8")
    draft = convert(source, tmp_path / "a.toml")
    return fh.load(tmp_path / "a.toml"), " ".join(draft.left_out)


def test_a_flux_counts_as_it_leaves_in_the_file_s_unit_and_depth(tmp_path):
    flux = {"BdryName": '"heater"', "BdryType": 1, "qs": -500}
    settings = {"LengthUnits": "inches", "Depth": 10}
    solution = fh.solve(problem(tmp_path, settings, bdry=(COLD, flux), Segments=lines(1, 0, 2))[0])
    assert_holds(solution.heat_rates.heater, 500 * 10 * 0.0254**2)
    assert_holds(solution.temperature.max, 300 + 500 * 2 * 0.0254 / 2)


def test_a_conductor_inside_the_body_and_a_table_of_conductivity(tmp_path):
    table = STEEL | {"TKPoints": "2\n 300\t1\n 400\t3"}
    held = {"ConductorName": '"wire"', "Tc": 400, "ConductorType": 1}
    model, _ = problem(
        tmp_path, block=[table], conductor=[held], Segments=lines(1, conductors=(0, 1))
    )
    assert_holds(fh.solve(model).heat_rates.cold, -200)


def test_a_conductor_with_a_heat_rate_has_one_temperature(tmp_path):
    plate = {"ConductorName": '"plate"', "qc": 7, "ConductorType": 0}
    model, _ = problem(tmp_path, conductor=[plate], Segments=lines(1, conductors=(0, 0, 1)))
    assert_holds(fh.solve(model).fluids.plate, 307, doubt=1e-8)


def test_whole_circles_stay_exact_around_a_hole(tmp_path):
    film = {"BdryName": '"air"', "BdryType": 2, "h": 10, "Tinf": 280}
    model, _ = problem(
        tmp_path,
        {"LengthUnits": "centimeters", "Depth": 100},
        bdry=(COLD, film),
        Points=[(4, 1), (2, 1), (3, 4), (3, -2)],
        ArcSegments=[
            (a, b, 180, 10, 1 + a // 2, 0, 0, 0) for a, b in [(0, 1), (1, 0), (2, 3), (3, 2)]
        ],
        Holes=[(3, 1, 0)],
        BlockLabels=[(5, 1, 1, -1, 0, 0)],
    )
    assert_holds(fh.solve(model).heat_rates.cold, 2 * math.pi * 20 / (math.log(3) / 2 + 1 / 0.3))


def test_a_revolved_arc_is_cut_into_the_pieces_that_femm_solves_with(tmp_path):
    model, left_out = problem(
        tmp_path,
        {"ProblemType": "axisymmetric", "LengthUnits": "mils"},
        block=[STEEL | {"qv": 1e9}],
        Points=[(0, -100), (0, 100)],
        Segments=[(0, 1, -1, 1, 0, 0, 0)],
        ArcSegments=[(0, 1, 180, 10, 1, 0, 0, 0)],
        BlockLabels=[(50, 0, 1, -1, 0, 0)],
    )
    assert "on the axis" in left_out
    volume = 4 / 3 * math.pi * 0.00254**3 * math.cos(math.radians(5)) ** 2
    assert_holds(
        fh.solve(model, 1e-2).heat_rates.cold, -1e9 * volume, doubt=2e-7
    )  # points have ten digits


def test_a_periodic_pair_and_a_default_label(tmp_path):
    repeats = {"BdryName": '"cell"', "BdryType": 4}
    segments = lines(2, 1, 2)
    labels = [(0.5, 0.5, 1, -1, 0, 0), (9, 9, 2, -1, 0, 2)]
    blocks = [STEEL | {"qv": 8}, STEEL]
    model, _ = problem(
        tmp_path, block=blocks, bdry=(COLD, repeats), Segments=segments, BlockLabels=labels
    )
    assert_holds(fh.solve(model).surfaces.cell.mean, 301)


def test_what_a_section_cannot_hold_is_listed(tmp_path):
    others = [{"BdryName": '"anti"', "BdryType": 5}, {"BdryName": '"film"', "BdryType": 2, "h": 5}]
    _, left_out = problem(
        tmp_path,
        {"dT": 5},
        bdry=(COLD, *others),
        conductor=[{"ConductorName": '"spot"'}],
        Points=[(0, 0, 0, 0, 1), *NODES[1:], (0.5, 0.2)],
        Segments=[*lines(1, 3, 2), (0, 6, -1, 1)],
    )
    for words in ("'anti'", "'film' on lines inside", "'spot' at", "bounds no region", "time step"):
        assert words in left_out


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"settings": {"LengthUnits": "yards"}}, "LengthUnits"),
        ({"Segments": [(0, 9, -1, 0)]}, "node 9"),
        ({"Segments": [(0, 1)]}, "cut short"),
        ({"Segments": lines(4)}, "number 4"),
        ({"Segments": lines()[:2]}, "0 closed faces"),
        ({"BlockLabels": [*LABELS, (0.2, 0.2, 2)]}, "two materials"),
        ({"block": [STEEL | {"Kx": "a lot"}]}, "where a number belongs"),
    ],
)
def test_a_damaged_problem_is_refused(tmp_path, changes, message):
    with pytest.raises(fh.InputError, match=message):
        problem(tmp_path, **{"Segments": lines(1)} | changes)
