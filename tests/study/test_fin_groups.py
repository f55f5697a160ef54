import math

import pytest

import femheat as fh
from femheat import analytic

# A real fin: the groups are worked out from it, and its series is scaled back to them.
BASE_RADIUS, LENGTH, THICKNESS, ALONG, ACROSS, EXCESS = 0.25, 0.1, 0.08, 20.0, 5.0, 100.0
ASPECT = 2 * LENGTH / THICKNESS
REAL = {"thickness": THICKNESS, "conductivity": ALONG, "conductivity_across": ACROSS}
REAL |= {"base_temperature": 20 + EXCESS, "ambient": 20}
GROUPS = {"aspect": ASPECT, "conductivity_ratio": ALONG / ACROSS}


def biot(h):
    return h * THICKNESS / (2 * ACROSS)


@pytest.mark.parametrize("annular", [True, False])
@pytest.mark.parametrize(
    ("real", "groups"),
    [
        ({"h": 100}, {"biot": biot(100)}),
        (
            {"h": 100, "h_bottom": 40, "h_tip": 250, "base_amplitude": 23, "generation": 5e4},
            {
                "biot": biot(100),
                "biot_bottom": biot(40),
                "biot_tip": 250 * LENGTH / ALONG,
                "amplitude": 23 / EXCESS,
                "generation": 5e4 * LENGTH**2 / (ALONG * EXCESS),
            },
        ),
    ],
)
def test_results_are_those_of_the_real_fin_without_dimensions(annular, real, groups):
    if annular:
        tip, circumference = BASE_RADIUS + LENGTH, 2 * math.pi * BASE_RADIUS
        series = analytic.AnnularFinSeries(base_radius=BASE_RADIUS, tip_radius=tip, **REAL, **real)
    else:
        tip, circumference = LENGTH, 1
        series = analytic.StraightFinSeries(length=LENGTH, **REAL, **real)
    radius_ratio = BASE_RADIUS / LENGTH if annular else None
    solution = fh.solve(fh.fin_from_groups(radius_ratio=radius_ratio, **GROUPS, **groups))
    for name, (watts, _) in series.heat_rates.items():
        found = solution.heat_rates[name]
        assert (
            abs(found.value - watts / circumference * ASPECT / (2 * ALONG * EXCESS)) <= found.error
        )
    corner = (series.temperature(tip, THICKNESS / 2).value - 20) / EXCESS
    assert abs(solution.probes.corner.value - corner) <= solution.probes.corner.error


def test_the_profile_and_the_tip_set_the_volume():
    profile = {"type": "power", "exponent": 2}
    model = fh.fin_from_groups(aspect=4, biot=0.1, tip_ratio=0.25, profile=profile, generation=1)
    # The mean of (1 - s/2)² is 7/12, and a rectangular straight fin generates Q*.
    assert fh.solve(model).generation.value == pytest.approx(7 / 12)


def test_its_scales_are_not_taken_for_slips_of_units():
    assert (
        fh.solve(fh.fin_from_groups(aspect=0.5, biot=1e-6, conductivity_ratio=1e-5)).warnings == []
    )


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("aspect", 0),
        ("biot", -1),
        ("radius_ratio", "2"),
        ("amplitude", math.nan),
        ("biot_tip", True),
    ],
)
def test_a_bad_group_is_refused_by_name(name, value):
    with pytest.raises(fh.InputError, match=f"^{name}: must be a"):
        fh.fin_from_groups(**{"aspect": 2, "biot": 1, name: value})
