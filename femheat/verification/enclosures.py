"""Two shells about one centre, with radiation across the vacuum between them."""

from collections.abc import Iterator
from functools import partial

from femheat import analytic
from femheat.verification.checks import Cases, Check, compare, held, model_of, section, solved

_BORE, _HOT, _COLD, _SKIN = 0.04, 0.05, 0.08, 0.1  # radii
_HOT_KELVIN, _COLD_KELVIN, _CONDUCTIVITY = 700.0, 400.0, 2.0
_HOT_EMISSIVITY, _COLD_EMISSIVITY = 0.6, 0.3


def _nested(is_revolved: bool) -> Iterator[Check]:
    """The bore and the skin are held so that the faces of the gap have known temperatures."""
    radiated = analytic.nested_spheres if is_revolved else analytic.nested_cylinders
    resistance = analytic.sphere_resistance if is_revolved else analytic.cylinder_resistance
    heat = radiated(
        _HOT,
        _COLD,
        inner_emissivity=_HOT_EMISSIVITY,
        outer_emissivity=_COLD_EMISSIVITY,
        inner_kelvin=_HOT_KELVIN,
        outer_kelvin=_COLD_KELVIN,
    )
    circles = {"skin": _SKIN, "cold": _COLD, "hot": _HOT, "bore": _BORE}
    regions = zip(["shell", "void"] * 2, circles.values(), strict=True)
    model = model_of(
        section(
            "axisymmetric" if is_revolved else "planar",
            [{"name": name, "circle": [0, 0, radius]} for name, radius in regions],
            **{name: {"circle": [0, 0, radius]} for name, radius in circles.items()},
        ),
        temperature_unit="K",
        materials={"shell": {"conductivity": _CONDUCTIVITY}},
        enclosures=[{"emissivity": {"hot": _HOT_EMISSIVITY, "cold": _COLD_EMISSIVITY}}],
        boundaries=[
            held("bore", float(_HOT_KELVIN + heat * resistance(_BORE, _HOT, _CONDUCTIVITY))),
            held("skin", float(_COLD_KELVIN - heat * resistance(_COLD, _SKIN, _CONDUCTIVITY))),
        ],
    )
    solution = solved(model)
    yield compare(solution, "heat_rates.cold", heat)
    yield compare(solution, "surfaces.hot.mean", _HOT_KELVIN)
    yield compare(solution, "surfaces.cold.min", _COLD_KELVIN)


CASES: Cases = {
    "nested cylinders": partial(_nested, is_revolved=False),
    "nested spheres": partial(_nested, is_revolved=True),
}
