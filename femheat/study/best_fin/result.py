"""What `optimize_fin` gives."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from femheat.arrays import Floats
from femheat.files import PathLike
from femheat.geometry.shapes.profiles import fin_span, fin_thickness
from femheat.model.fields import axis_names
from femheat.model.model import Model, bare_units
from femheat.output.pictures.charts import finish, new_figure, plain_label
from femheat.results.estimate import Estimate, figures
from femheat.results.record import RESULT_FORMAT, Record, plain
from femheat.results.text import ShownAsText, Table, aligned
from femheat.solution import Solution
from femheat.study.best_fin.family import SIZES, fin_of, fin_sizes, fin_volume
from femheat.text import units

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABELS = {"best": "best profile", "taper": "best straight taper", "case": "the case's own"}
_STYLES = {"best": "C0-", "taper": "C1--", "case": "k:"}


def heat_shed(solution: Solution) -> Estimate:
    """All that leaves a fin: what enters by its base, and what is generated in it."""
    base: Estimate = solution.heat_rates.base
    generated = solution.generation
    if base.value is None:
        return base
    error = None if base.error is None else base.error + generated.error
    return Estimate(base.value + generated.value, error, base.unit)


class BestFin(ShownAsText):
    """The best profile that was found, beside the best straight taper and the case's own fin.

    The bars cover the heat of these three shapes. They do not bound how much more a shape outside
    the search could shed.

    Attributes
    ----------
    model, solution : the best fin; `model.save(path)` writes it as a case file
    taper : the model of the straight taper, which has the same volume
    heat : what "best", "taper" and "case" each shed, negative for heat taken up, [W]
    gain : of the best fin over the taper, as a fraction
    volume : [m³]
    bounds : a sentence for each limit that holds the best fin back
    converged : whether each search settled and each solve met its tolerance; see `warnings`
    """

    def __init__(
        self,
        solutions: Mapping[str, Solution],
        *,
        volume: float,
        bounds: list[str],
        converged: bool,
        warnings: list[str],
    ) -> None:
        self._fins = {name: fin_of(solution.model) for name, solution in solutions.items()}
        self.solution = solutions["best"]
        self.model: Model = self.solution.model
        self.taper: Model = solutions["taper"].model
        self.heat = Record({name: heat_shed(solution) for name, solution in solutions.items()})
        best, taper = self.heat.best, self.heat.taper
        ratio = best.value / taper.value
        error = (best.error + abs(ratio) * taper.error) / abs(abs(taper.value) - taper.error)
        self.gain = Estimate(ratio - 1, error, "")
        self.volume, self.bounds = volume, bounds
        self.converged, self.warnings = converged, warnings

    @property
    def outlines(self) -> dict[str, tuple[Floats, Floats]]:
        """For each fin in `heat`, places from base to tip and the thickness there.

        Both are in the model's length unit.
        """
        along, bare, found = np.linspace(0, 1, 201), bare_units(self.model), {}
        for name, fin in self._fins.items():
            metres = np.interp(along, [0, 1], fin_span(fin, bare)), fin_thickness(fin, bare)(along)
            found[name] = bare.bare(metres[0], units.LENGTH), bare.bare(metres[1], units.LENGTH)
        return found

    def to_dict(self) -> dict[str, Any]:
        """The results as `femheat optimize --json` prints them, in SI."""
        bare, fins = bare_units(self.model), {}
        for name, fin in self._fins.items():
            sizes = dict(zip(SIZES, fin_sizes(fin, bare), strict=True))
            fins[name] = {"heat": self.heat[name], "volume": fin_volume(fin, bare), **sizes}
        spline = self._fins["best"].profile.thicknesses or ()
        fins["best"]["thicknesses"] = [bare.metres(thickness) for thickness in spline]
        state = {"converged": self.converged, "warnings": self.warnings, "bounds": self.bounds}
        results: dict[str, Any] = plain(
            {"format": RESULT_FORMAT, **state, "gain": self.gain, **fins}
        )
        return results

    def as_text(self) -> str:
        """The table of the three fins, the gain and the bounds, without the warnings."""
        bare, rows = bare_units(self.model), []
        for name, fin in self._fins.items():
            heat = self.heat[name]
            sizes = (f"{size:.5g}" for size in bare.bare(fin_sizes(fin, bare), units.LENGTH))
            volume = f"{fin_volume(fin, bare):.5g}"
            rows.append([_LABELS[name], figures(heat.value, heat.error), *sizes, volume])
        lengths = (f"{size} ({bare.length_unit})" for size in ("base", "tip", "length"))
        table = aligned(Table(["fin", "heat shed (W)", *lengths, "volume (m³)"], rows))
        percent = figures(100 * self.gain.value, 100 * self.gain.error)
        lines = [table, "", f"Gain over the straight taper of equal volume: {percent} %."]
        if abs(self.gain.value) <= self.gain.error:
            lines.append("That is within its error bar: the taper does as well.")
        if not self.converged:
            lines.append("NOT converged: this is the best fin so far. See the warnings.")
        return "\n".join(lines + self.bounds)

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw the three profiles, into a file if a path is given."""
        figure, axes = new_figure()
        for name, (places, thicknesses) in self.outlines.items():
            around = np.concatenate([places, places[::-1], places[:1]])
            halves = np.concatenate([thicknesses, -thicknesses[::-1], thicknesses[:1]]) / 2
            axes.plot(around, halves, _STYLES[name], label=f"{_LABELS[name]}: {self.heat[name]}")
            if name == "best":
                axes.fill(around, halves, alpha=0.2)
        unit = plain_label(self.model.length_unit)
        along, across = tuple(axis_names(self.model.geometry.axisymmetric))
        axes.set(xlabel=f"{along} ({unit})", ylabel=f"{across} ({unit}), on its own scale")
        axes.set_title(plain_label(self.model.title) or "The best fin for its volume")
        figure.legend(loc="outside lower center", frameon=False)
        return finish(figure, path)

    def __str__(self) -> str:
        return "\n".join([self.as_text(), *(f"Warning: {text}" for text in self.warnings)])
