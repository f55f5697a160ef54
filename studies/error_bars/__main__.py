"""Do the error bars hold, and are they tight? Run with `python -m studies.error_bars`."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from studies.error_bars.problems import FAMILIES
from studies.error_bars.trial import ROUND_OFF, trial


def summary(rows):
    """The figures of a group of results."""
    ratios = (rows.bar / rows.error)[rows.measurable]
    notable = (rows.bar / rows.error)[rows.notable]
    problems = rows.groupby(["family", "seed"]).converged.all()
    return {
        "problems": len(problems),
        "not converged": int((~problems).sum()),
        "results": len(rows),
        "outside the bar": int(rows.outside.sum()),
        "above round-off": len(ratios),
        "least bar/error": ratios.min(),
        "median bar/error": ratios.median(),
        "90 % below": ratios.quantile(0.9),
        "notable": len(notable),
        "their median": notable.median(),
    }


def draw_figure(results, path):
    figure = Figure(figsize=(6, 5), layout="constrained")
    axes = figure.subplots()
    for family, rows in results[results.measurable].groupby("family", sort=False):
        axes.loglog(rows.error, rows.bar, ".", markersize=2, alpha=0.5, label=family)
    ends = np.array([ROUND_OFF, 0.1])
    axes.loglog(ends, ends, "k-", linewidth=1, label="bar = true error")
    axes.loglog(ends, 10 * ends, "k:", linewidth=1, label="ten times that")
    axes.set(xlabel="true error, relative", ylabel="error bar, relative", xlim=ends, ylim=ends)
    axes.legend(markerscale=5, loc="lower right")
    figure.savefig(path, dpi=90)


def main(count=3000, first_seed=0, workers=1, folder=None, families=None):
    """Print the table, and give it with every result."""
    jobs = [
        (family, first_seed + seed)
        for family in families or FAMILIES
        for seed in range(round(count * FAMILIES[family][1]))
    ]
    if workers > 1:
        with ProcessPoolExecutor(workers) as pool:
            found = list(pool.map(trial, *zip(*jobs, strict=True), chunksize=5))
    else:
        found = [trial(*job) for job in jobs]
    results = pd.DataFrame([row for rows in found for row in rows])
    groups = dict(iter(results.groupby("family", sort=False))) | {"all": results}
    table = pd.DataFrame.from_dict({name: summary(rows) for name, rows in groups.items()}, "index")
    print(table.to_string(float_format="{:.2f}".format))
    if results.outside.any():
        print(results[results.outside].to_string())
    if folder:
        Path(folder).mkdir(parents=True, exist_ok=True)
        draw_figure(results, Path(folder, "error_bars.png"))
    return table, results


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", default="output", help="for the figure")
    parser.add_argument("--count", type=int, default=3000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--family", action="append", dest="families", choices=FAMILIES)
    figures, _ = main(**vars(parser.parse_args()))
    raise SystemExit(bool(figures.loc["all", "outside the bar"]))
