"""A slice of the study of crossed features, and that the study can fail."""

import pytest

import femheat as fh
from femheat.physics.fluid import Stirred
from studies.crossings.__main__ import cross
from studies.crossings.pairs import FEATURES, drawn, pairs

SEED = 100_000
# Quick pairs that have each feature. One that is not listed here joins with its first pair.
LISTED = """
    air-k_table capacity_table-sphere cavity-fit contact-periodic cooled_end-volume cycle-tilted
    enclosure-power film_of_place-sweep film_of_temperature-polar fixed_temperature-pulse
    flux-uncertainty heated_line-rib k_of_place-plug_flow k_step-thin_layer library-sizing
    melting-thin_layer own_term-vessel perfusion-sensitivities periodic-rib radiation-saving
    steady_start-stirred_fluid time_to_reach-uneven_start
"""
SLICE = [tuple(pair.split("-")) for pair in LISTED.split()]
for name in FEATURES:
    if not any(name in pair for pair in SLICE):
        SLICE.append(next(pair for pair in pairs() if name in pair))


@pytest.mark.parametrize("pair", SLICE, ids="-".join)
def test_two_features_keep_what_must_be_true(pair):
    outcome = cross(pair, SEED)
    assert len(outcome.comparisons) > 10
    assert not outcome.misses


def test_a_draw_depends_on_the_names_and_the_seed_alone(monkeypatch):
    before = drawn(("air", "tilted"), 1).model()
    monkeypatch.setitem(FEATURES, "another", FEATURES["flux"])
    assert drawn(("tilted", "air"), 1).model() == before
    assert drawn(("air", "tilted"), 2).model() != before


def test_a_fault_is_found_and_written_as_a_case_file(monkeypatch, tmp_path):
    true_flow = Stirred.mass_flow
    monkeypatch.setattr(Stirred, "mass_flow", lambda *at: 1.2 * true_flow(*at))
    pair = "contact", "stirred_fluid"
    assert "balance" in cross(pair, SEED, tmp_path).misses[0].what
    assert "tank" in fh.load(tmp_path / f"contact-stirred_fluid-{SEED}.toml").fluids
