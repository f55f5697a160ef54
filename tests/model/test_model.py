"""The model as a Python object."""

import copy
import math
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pint
import pytest
from helpers import assert_holds, held, slab

import femheat as fh
from femheat.model.model import model_fields

PIPE = fh.load(Path(__file__).parents[2] / "geometries/insulated_pipe.toml")


def wall(conductivity=1, **keys):
    stated = {
        "geometry": slab(),
        "materials": {"slab": fh.Material(conductivity=conductivity)},
        "boundaries": held(inner=100, outer=0),
    }
    return fh.Model(**stated | keys)


def test_no_part_can_be_changed():
    for change in (
        lambda: setattr(PIPE, "title", "other"),
        lambda: setattr(PIPE.geometry.layers[0], "thickness", -1),
        lambda: delattr(PIPE.solve, "tolerance"),
        lambda: PIPE.materials.pop("wool"),
        lambda: PIPE.probes.update(other=(0, 0)),
    ):
        with pytest.raises((AttributeError, TypeError), match=r"use model\.with_values"):
            change()


def test_the_callers_lists_are_not_kept():
    rows, point = [[0, 1], [100, 2]], [0.05, 0.5]
    model = wall({"table": rows}, probes={"middle": point})
    before = copy.deepcopy(model)
    rows[0][1] = point[0] = 7
    assert model == before
    assert len({model, before}) == 1


def test_objects_and_dictionaries_are_one_model():
    assert wall() == fh.Model(
        geometry={"type": "wall", "layers": [{"name": "slab", "thickness": 0.1}]},
        materials={"slab": {"conductivity": 1.0}},
        boundaries=[
            {"type": "temperature", "on": ["inner"], "value": 100},
            {"type": "temperature", "on": "outer", "value": "0"},
        ],
    )


def test_a_list_entry_goes_by_index_or_by_name():
    by_name = PIPE.with_values({"geometry.layers.wool.thickness": "8 cm"})
    assert by_name == PIPE.with_values({"Geometry.Layers.1.Thickness": "8 cm"})
    assert [m.geometry.layers[1].thickness for m in (by_name, PIPE)] == ["8 cm", "5 cm"]
    changed = wall([1, 2]).with_values({"materials.slab.conductivity.1": 5})
    assert changed.materials["slab"].conductivity == (1, 5)


def test_values_change_together_and_none_removes():
    changed = PIPE.with_values(
        {
            "boundaries.1.h": None,
            "boundaries.1.resistance": 0.1,
            "boundaries.0": None,
            "probes.in_wool": None,
            "probes.new": [0.06, 1],
            "solve.fixed.order": 3,
        }
    )
    assert changed.boundaries == (fh.Convection(on="outer", resistance=0.1, ambient="293.15 K"),)
    assert (changed.probes, changed.solve.fixed.order) == ({"new": (0.06, 1)}, 3)
    assert PIPE.with_values({"solve.fixed.order": None}) == PIPE


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"geometry.layers.wol.thickness": 1}, "geometry.layers: .*Did you mean 'wool'"),
        ({"materials.stel.conductivity": 1}, "materials: .*Did you mean 'steel'"),
        ({"probes.in_wol": None}, "probes: .*Did you mean 'in_wool'"),
        ({"boundaries.2.h": 1}, "boundaries: there is no '2'"),
        ({"boundaries.0.h.0": 1}, "boundaries.0.h: is a single value"),
        ({"boundaries.0.h": -1}, "boundaries.0.h: must not be negative"),
        ({"transient" + ".a" * 5000: 1}, "transient: has no part"),
        ({"": 1}, "by path"),
        ("boundaries.0.h", "by path"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_wrong_path_is_refused(values, message):
    with pytest.raises(fh.InputError, match=message):
        PIPE.with_values(values)


def test_a_name_that_recurs_needs_its_index():
    model = wall(geometry=fh.Wall(layers=2 * slab().layers))
    with pytest.raises(fh.InputError, match="Use its index"):
        model.with_values({"geometry.layers.slab.thickness": 1})


def test_a_model_and_a_refusal_pickle():
    model = wall({"formula": "1 + T/100"}, probes={"middle": [0.05, 0.5]})
    again = pickle.loads(pickle.dumps(model))
    assert again == model
    assert_holds(fh.solve(again).heat_rates.inner, 1500)
    assert str(pickle.loads(pickle.dumps(fh.InputError("why", "key", "file")))) == "file: key: why"


def test_pint_quantities():
    quantity = pint.UnitRegistry().Quantity
    model = wall(
        quantity(2, "W/(m K)"),
        geometry=slab(quantity(4, "inch")),
        boundaries=held(inner=quantity(212, "degF"), outer=quantity(273.15, "K")),
        probes={"middle": quantity(np.array([2, 10]), "inch")},
    )
    solution = fh.solve(model)
    assert_holds(solution.heat_rates.inner, 200 / 0.1016)
    assert_holds(solution.probes.middle, 50)
    with pytest.raises(fh.InputError, match="thickness"):
        slab(quantity(4, "kg"))


@pytest.mark.parametrize(
    "conductivity",
    [
        lambda T: 1 + T / 100,
        lambda T, slope=0.01: math.fsum([1, slope * T]),  # for single numbers only
        fh.Formula(formula="1 + T/100"),
        fh.Table(table=np.array([[100, 2], [0, 1]])),
        fh.Table(table=pd.DataFrame({"T": [0, 100], "k": [1, 2]})),
        fh.Table(table=zip([0, 100], [1, 2], strict=True)),
        {"Table": [["212 F", "2000 mW/(m K)"], [0, "1,0"]], "OF": "T"},
    ],
)
def test_each_way_to_state_a_varying_value(conductivity):
    assert_holds(fh.solve(wall(conductivity)).heat_rates.inner, 1500)


def test_a_function_is_displayed_but_not_saved(tmp_path):
    model = wall(lambda T: 1 + 0 * T, title="<script>")
    assert "Python function" in model._repr_html_()
    assert "<script>" not in model._repr_html_()
    with pytest.raises(fh.InputError, match=r"materials.slab.conductivity: .*cannot be saved"):
        model.save(tmp_path / "case.toml")
    assert not list(tmp_path.iterdir())


def test_the_repr_is_the_call():
    assert repr(slab("2 mm")) == "Wall(layers=(Layer(name='slab', thickness='2 mm'),))"


@pytest.mark.parametrize(
    ("unit", "metres"), [("MM", 1e-3), ("Mm", 1e-3), ("Inch", 0.0254), ("µm", 1e-6), ("km", 1e3)]
)
def test_the_length_unit(unit, metres):
    fields = model_fields(wall(geometry=slab(2), length_unit=unit))
    assert fields["geometry.layers.0.thickness"]() == pytest.approx(2 * metres)


@pytest.mark.parametrize(
    ("values", "warning"),
    [
        ({"geometry.layers.wool.thickness": 40}, 'layers.1.thickness is 40 m.*"40 mm"'),
        ({"materials.steel.conductivity": 45000}, "far above diamond"),
        ({"materials.steel.specific_heat": 0.49}, "If you meant kJ"),
        ({"materials.steel.density": 7.85}, '"7.85 g/cm3"'),
        ({"materials.wool.density": 7.85e-9}, "far below air"),
    ],
)
def test_a_likely_slip_of_units_is_warned_of(values, warning):
    with pytest.warns(fh.FemheatWarning, match=warning):
        fh.solve(PIPE.with_values(values), 1e-2)


def test_a_stated_unit_is_no_slip():
    assert not fh.solve(PIPE.with_values({"geometry.layers.wool.thickness": "40 m"})).warnings


def test_a_light_insulation_is_no_slip():
    assert not fh.solve(PIPE.with_values({"materials.wool.density": 12})).warnings


def test_a_conductivity_in_time_alone_is_warned_of_once_and_before_the_solve():
    material = fh.Material(conductivity={"formula": "1 + t/100"}, density=900, specific_heat=900)
    model = fh.Model(
        geometry=slab(), materials={"slab": material}, transient={"initial": 0, "times": 1}
    )
    counts = []
    with pytest.warns(fh.FemheatWarning, match="write T") as caught:
        fh.solve(model, 1e-2, progress=lambda *_: counts.append(len(caught)))
    assert (counts[0], len(caught), caught[0].filename) == (1, 1, __file__)


def test_a_table_that_is_too_short_gives_its_range_with_units():
    short = {"materials.wool.conductivity": {"table": [[0, 0.04], [10, 0.05]]}}
    with pytest.warns(fh.FemheatWarning, match=r"T = 0 to 10 degC, but .* degC is needed"):
        fh.solve(PIPE.with_values(short), 1e-2)
