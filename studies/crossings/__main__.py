"""Do features stay right where two of them meet? Run with `python -m studies.crossings`."""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import femheat as fh
from studies.crossings import features, invariants, of_studies  # noqa: F401, as they list themselves
from studies.crossings.invariants import Comparison, Trial
from studies.crossings.pairs import FEATURES, drawn, pairs


class Outcome(NamedTuple):
    pair: tuple[str, str]
    comparisons: list[Comparison]

    @property
    def misses(self):
        """The worst first."""
        return sorted((one for one in self.comparisons if one.ratio > 1), key=lambda c: -c.ratio)


def cross(pair, seed=0, folder=None):
    """Draw a pair and check it. If it fails, its model goes into the folder as a case file."""
    trial, outcome = Trial(drawn(pair, seed)), Outcome(pair, [])
    studies = [FEATURES[name].function for name in pair if FEATURES[name].is_study]
    checks = [invariants.energy_balance, invariants.maximum_principle]
    checks += studies or [invariants.tighter_solve, invariants.moved_body]
    with warnings.catch_warnings(action="ignore", category=fh.FemheatWarning), threadpool_limits(1):
        for check in checks:
            try:
                outcome.comparisons.extend(check(trial))
            except Exception as failure:  # a refusal counts too, as the two are meant to meet
                outcome.comparisons.append(Comparison(f"{check.__name__}: {failure!r}", np.inf))
    if folder and outcome.misses and not trial.model.terms:
        case = Path(folder, f"{'-'.join(pair)}-{seed}.toml")
        case.parent.mkdir(parents=True, exist_ok=True)
        trial.model.with_values({"title": outcome.misses[0].what[:200]}).save(case)
    return outcome


def main(seed=0, workers=1, folder=None, names=None):
    """Print each pair that fails, and the totals. `names` keeps the pairs that have them all."""
    chosen = [pair for pair in pairs() if set(names or ()) <= set(pair)]
    outcomes = []
    with ProcessPoolExecutor(workers) as pool:
        for outcome in pool.map(partial(cross, seed=seed, folder=folder), chosen):
            outcomes.append(outcome)
            for miss in outcome.misses[:3]:
                print(f"{' × '.join(outcome.pair)}: {miss.what}: {miss.ratio:.3g} bars", flush=True)
    failed = sum(bool(outcome.misses) for outcome in outcomes)
    count = sum(len(outcome.comparisons) for outcome in outcomes)
    print(f"{len(chosen)} pairs, {count:,} comparisons, {failed} pairs failed")
    return failed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", default="output", help="for the failing case files")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--feature", action="append", dest="names", choices=sorted(FEATURES))
    raise SystemExit(bool(main(**vars(parser.parse_args()))))
