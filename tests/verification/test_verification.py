"""The verification suite passes, covers the closed forms, and matches its page."""

import json
import math
import re
from pathlib import Path

import pytest

import femheat as fh
from femheat import verification
from femheat.results.estimate import Estimate
from femheat.verification import checks, suite
from femheat.verification.checks import Check, Rate, against

PAGE = Path(__file__).parents[2] / "docs" / "verification.md"


@pytest.fixture(scope="module")
def outcome():
    return fh.verify()


def test_every_check_passes(outcome):
    assert outcome.failures == []
    assert outcome.passed
    cases = {name for cases in suite.GROUPS.values() for name in cases}
    assert {check.case for check in outcome.checks} == cases


def test_exact_references_leave_the_error_to_the_bar(outcome):
    exact = [
        c for group in outcome.groups[:2] for c in group.checks if "greatest" not in c.quantity
    ]
    assert len(exact) > 50
    assert all(c.allowance < max(1e-10 * abs(c.reference), 1e-3 * c.bar) for c in exact)


def test_rates_cover_both_norms_at_each_order(outcome):
    rates = [check for check in outcome.checks if check.case == "full tensor"]
    expected = [(n, p, p + (n == "L2")) for p in range(1, 9) for n in ("L2", "H1")]
    assert [(rate.quantity, rate.order, rate.reference) for rate in rates] == expected


def test_the_page_lists_the_same_checks(outcome):
    def labels(text):
        rows = [line for line in text.splitlines() if line.startswith(("| ", "### ", "All "))]
        return [row.split(" | ")[:3] for row in rows]

    tables = PAGE.read_text(encoding="utf-8").partition("\n## Results\n")[2]
    assert labels(tables) == labels(outcome.to_markdown())
    assert "FAIL" not in tables


def test_every_closed_form_is_used():
    source = "".join(p.read_text("utf-8") for p in Path(verification.__file__).parent.glob("*.py"))
    used = set(re.findall(r"analytic\.(\w+)", source))
    results_only = {"ThinFin"}
    assert set(fh.analytic.__all__) - used <= results_only


def test_a_check_fails_outside_its_bar_and_allowance():
    assert Check("q", "W", reference=10, result=10.25, bar=0.125, allowance=0.125).passed
    assert not Check("q", "W", reference=10, result=9.74, bar=0.125, allowance=0.125).passed
    assert Rate("L2", 2, reference=3, result=2.8).passed
    assert not any(Rate("L2", 2, 3, result).passed for result in (2.5, 3.5, math.nan))


def test_one_bad_time_fails_a_history():
    for bad in (2.5, math.nan):
        check = against("q", Estimate([1.05, bad, 3], [0.1] * 3, "W"), [1, 2, 3])
        assert (check.passed, check.reference, check.quantity) == (False, 2, "q, worst of 3 times")


def test_a_missing_value_fails_and_is_still_json(monkeypatch):
    cases = {"lost": lambda: [against("q", Estimate(None, None, "W"), 1.0)]}
    monkeypatch.setattr(suite, "GROUPS", {"Made up": cases})
    found = json.loads(json.dumps(fh.verify().to_dict(), allow_nan=False))
    assert (found["passed"], found["checks"][0]["result"]) == (False, None)


def test_a_tolerance_that_is_not_reached_fails(monkeypatch):
    monkeypatch.setattr(checks, "_MOST_UNKNOWNS", 20)
    found = fh.verify("orthotropic annular fin")
    assert found.failures == ["orthotropic annular fin: the tolerance was not reached."]
    assert "FAILED" in str(found)


def test_an_unknown_name_is_refused():
    with pytest.raises(fh.InputError, match="Did you mean 'NAFEMS T4'"):
        fh.verify("NAFEM T4")
