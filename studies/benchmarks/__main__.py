"""femheat beside NGSolve. Run with `python -m studies.benchmarks`, on an idle computer."""

import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from studies.benchmarks import frame, jobs, records


def process():
    """One for each side of a job, so that its memory and its threads are its own."""
    return ProcessPoolExecutor(1, get_context("spawn"))


def alone(side, job, *arguments):
    with process() as pool:
        return pool.submit(jobs.call, side, job, *arguments).result()


def in_turns(first, second, turns):
    """Of two calls' results, the pair with the median ratio, as the computer's speed drifts.

    `second` makes its call from the first one's result.
    """
    pairs = []
    with process() as one, process() as other:
        for _ in range(turns):
            found = one.submit(jobs.call, *first).result()
            pairs.append((found, other.submit(jobs.call, *second(found)).result()))
    return sorted(pairs, key=lambda pair: pair[0]["seconds"] / pair[1]["seconds"])[turns // 2]


def side_by_side(job, exact):
    def theirs(ours):
        as_close = [abs(ours["answers"][0] - exact)] if job == "cylinder" else []
        return "ngsolve", job, *as_close

    return in_turns(("femheat", job), theirs, 3 if job == "million" else 9)


def small_and_large(variant):
    large = "femheat", "fixed", jobs.CELLS_ACROSS, variant, 4
    return in_turns(("femheat", "fixed", 158, variant, 4), lambda _: large, 3)


def checked(found, exact, allowed, scale=None):
    """The largest error, which must be allowed and inside any bar. By default it is relative."""
    errors = abs(np.array(found["answers"]) - exact)
    largest = (errors / (scale or exact)).max()
    if not ((errors <= found.get("bars", np.inf)).all() and largest <= allowed):
        raise SystemExit(f"a wrong answer, by {largest:.1e} of the exact one")
    return largest


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def heading(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def seconds(found):
    return (
        f"{found['seconds']:.2f} s"
        if found["seconds"] > 0.1
        else f"{1e3 * found['seconds']:.1f} ms"
    )


def comparison(title, pair, exact, allowed, goal, scale=None):
    ours, theirs = pair
    ratio = ours["seconds"] / theirs["seconds"]
    row(
        title,
        seconds(ours) + (f", {ours['gigabytes']:.2f} GB" if "gigabytes" in ours else ""),
        f"{checked(ours, exact, allowed, scale):.0e}",
        seconds(theirs) + (f" ({theirs['how']})" if "how" in theirs else ""),
        f"{checked(theirs, exact, allowed, scale):.0e}",
        f"{ratio:.2g}",
        f"{goal}: {'met' if ratio <= goal else '**missed**'}",
    )


def compare():
    heading("Job", "femheat", "Its error", "NGSolve", "Its error", "Ratio", "Goal")
    fins, cylinder = jobs.fin_heat(jobs.TIP_RADII), jobs.cylinder_temperature()
    comparisons = [
        ("One fin", "one_fin", fins, jobs.TOLERANCE, 7),
        (
            "2,000 fins",
            "many_fins",
            jobs.fin_heat(jobs.TIP_RADIUS, *np.transpose(jobs.ROWS)),
            jobs.TOLERANCE,
            0.25,
        ),
        ("A million unknowns", "million", jobs.fin_heat(), jobs.TOLERANCE, 0.8),
        ("Transient cylinder", "cylinder", cylinder, 1e-4, 2),
    ]
    for title, job, exact, allowed, goal in comparisons:
        comparison(title, side_by_side(job, exact), exact, allowed, goal)

    rough = in_turns(("femheat", "cylinder"), lambda _: ("ngsolve", "cylinder", 1e-6 * cylinder), 9)
    comparison("The cylinder, with NGSolve held to 1e-6 only", rough, cylinder, 1e-4, 2)
    window_frame()
    long_records()


def window_frame():
    exact = np.array(frame.heat_rates())
    pair = side_by_side("window_frame", exact)
    comparison("The window frame D.7", pair, exact, frame.TOLERANCE, 4, abs(exact).max())


def long_records():
    for title, job, exact, level, goal in (
        ("A year of weather", "weather_year", records.wall_heat_rates(), 0, 0.5),
        ("A battery's log", "battery_cell", records.cell_temperatures(), records.AMBIENT, 10),
    ):
        pair = in_turns(("femheat", job), lambda _, job=job: ("ngsolve", job), 3)
        comparison(title, pair, exact, records.TOLERANCE, goal, abs(exact - level).max())


def growth():
    heading("Fixed mesh", "100,489 unknowns", "1,002,001 unknowns", "Time grows", "Memory grows")
    for variant in ("plain", "anisotropy", "contrast"):
        small, large = small_and_large(variant)
        sizes = (f"{seconds(found)}, {found['gigabytes']:.2f} GB" for found in (small, large))
        row(
            variant,
            *sizes,
            *(f"{large[key] / small[key]:.1f} times" for key in ("seconds", "gigabytes")),
        )


def command(*arguments):
    times = []
    for _ in range(7):
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "femheat", *arguments], check=True, capture_output=True
        )
        times.append(time.perf_counter() - start)
    return {"seconds": float(np.median(times))}


def odds_and_ends():
    heading("Task", "Time", "Goal")
    row("`temperature_at` 100,000 points", seconds(alone("femheat", "probing")), "1 s")
    row("`femheat --help`", seconds(command("--help")), "0.3 s")
    row("`femheat run` on the fin", seconds(command("run", str(jobs.FIN_FILE))), "1.2 s")


if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    # numpy asks for huge pages and NGSolve does not. A busy virtual machine is slow to supply them.
    os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")
    # An installed copy has its bytecode. With this set, each command would compile the checkout.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    compare()
    growth()
    odds_and_ends()
