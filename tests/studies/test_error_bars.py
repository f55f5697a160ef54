import pytest

from studies.error_bars.__main__ import main
from studies.error_bars.problems import FAMILIES

COUNT = 100  # of the study's 3,000
DRAWN = [name for name, (_, share, _) in FAMILIES.items() if round(COUNT * share)]


@pytest.mark.parametrize("family", DRAWN)
def test_a_slice_of_the_study_has_no_error_outside_its_bar(family):
    table, _ = main(count=COUNT, first_seed=100_000, families=[family])
    assert table.loc["all", "outside the bar"] == 0
    if family != "3D wedges":  # which stop at a limit on their unknowns
        assert table.loc["all", "not converged"] == 0


def test_the_bars_of_the_largest_families_are_tight(tmp_path):
    families = ["layers", "fins", "nonlinear", "corners"]
    table, _ = main(count=COUNT, first_seed=100_000, folder=tmp_path, families=families)
    assert table.loc["all", "median bar/error"] <= 10
    assert (tmp_path / "error_bars.png").stat().st_size > 5000
