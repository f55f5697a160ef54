from studies.fit_coverage import main


def test_a_slice_of_the_trials_covers_the_truth():
    table = main(count=5, families=["plate"])
    assert table.covered.min() >= 0.8
    assert not table["called wrong"].any()
