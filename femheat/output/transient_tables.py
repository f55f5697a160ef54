"""The tables of a transient: at its reported times, and over the whole run."""

from collections.abc import Iterator

import numpy as np

from femheat.output.cells import Cells
from femheat.output.clock import clock_for
from femheat.output.steady_tables import insulated_ends, named_temperatures
from femheat.results.estimate import Estimate
from femheat.results.record import Record, flattened
from femheat.results.results import Results
from femheat.results.text import Table

MOST_TIMES = 12
_MOST_COLUMNS = 3  # of results in one table, which then fits a terminal


def transient_tables(results: Results, cell: Cells, every_time: bool) -> Iterator[Table]:
    """A long run is thinned unless `every_time`, and its peaks then come first."""
    times = np.asarray(results.record.times)
    count, clock = len(times), clock_for(results.model, times, exact=True)
    shown = np.unique(np.linspace(0, count - 1, count if every_time else MOST_TIMES).round())
    when = clock.label if len(shown) == count else f"{clock.label}, {len(shown)} of {count}"
    histories = []
    for group in _histories(results, cell):
        for start in range(0, len(group), _MOST_COLUMNS):
            part = list(group)[start : start + _MOST_COLUMNS]
            rows = [
                [clock.text(times[i]), *(cell(group[name][i]) for name in part)]
                for i in shown.astype(int)
            ]
            histories.append(Table([when, *part], rows))
    peaks = _peak_table(results, cell)
    yield from [peaks, *histories] if count > MOST_TIMES else [*histories, peaks]
    energies = flattened(results.record.get("energy", {}))
    yield Table(
        [f"energy {_whole(results)}", cell.display.label("J")],
        [[path.replace("supplied.", "into "), cell(e)] for path, e in energies if e.value != 0],
    )


def _histories(results: Results, cell: Cells) -> Iterator[dict[str, Estimate]]:
    """Groups of columns, by their headings."""
    record, ends = results.record, insulated_ends(results)

    def with_units(group: dict[str, Estimate]) -> dict[str, Estimate]:
        return {cell.heading(name, estimate.unit): estimate for name, estimate in group.items()}

    body = {"lowest": record.temperature.min, "highest": record.temperature.max}
    yield with_units(named_temperatures(results) | body)
    melted = record.get("liquid_fraction", {})
    yield {f"liquid in {name} (0 to 1)": fraction for name, fraction in melted.items()}
    rates = {f"into {name}": rate for name, rate in record.heat_rates.items()}
    rates["generated"] = record.generation
    yield with_units({name: rate for name, rate in rates.items() if np.any(rate.value)})
    means = {f"mean of {name}": s.mean for name, s in record.surfaces.items() if name not in ends}
    for name, face in record.interfaces.items():
        sides = {f"{name}, side of {side}": mean for side, mean in face.get("sides", {}).items()}
        means |= sides or {f"mean of {name}": face.mean}
    yield with_units(means)
    yield with_units({f"mean in {name}": region.mean for name, region in record.regions.items()})


def _whole(results: Results) -> str:
    transient = results.model.transient
    return "over a cycle" if transient and transient.period else "over the run"


def _peak_table(results: Results, cell: Cells) -> Table:
    peaks, clock = results.whole_run.peaks, clock_for(results.model, results.whole_run.times)
    # For each row: the result whose lowest it shows, and that whose highest it shows.
    pairs: dict[str, tuple[Record, Record]] = {}
    for group, word in (("probes", "probe"), ("fluids", "fluid")):
        pairs |= {f"{word} {name}": (one, one) for name, one in peaks.get(group, {}).items()}
    pairs["the body"] = peaks.temperature.min, peaks.temperature.max
    for name, region in peaks.get("regions", {}).items():
        if "min" in region:
            pairs[f"in {name}"] = region.min, region.max
    for name, one in peaks.heat_rates.items():
        if one.lowest.value != 0 or one.highest.value != 0:
            pairs[f"into {name}"] = one, one
    rows = [
        [
            cell.heading(name, low.lowest.unit),
            *(cell(low.lowest), clock.text(low.lowest_at, True)),
            *(cell(high.highest), clock.text(high.highest_at, True)),
        ]
        for name, (low, high) in pairs.items()
    ]
    return Table([_whole(results), "lowest", clock.label, "highest", clock.label], rows)
