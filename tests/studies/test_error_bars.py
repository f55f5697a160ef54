from studies.error_bars.__main__ import main


def test_a_slice_of_the_study_has_no_error_outside_its_bar_and_tight_bars(tmp_path):
    table, _ = main(count=100, first_seed=100_000, folder=tmp_path)
    assert table.loc["all", "outside the bar"] == 0
    assert table.loc["all", "not converged"] == 0
    assert table.loc["all", "median bar/error"] <= 10
    assert (tmp_path / "error_bars.png").stat().st_size > 5000
