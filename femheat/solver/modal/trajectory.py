"""A run of modes: every value, and the field, at any time."""

import math
from functools import cached_property

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.solver.answer import gross_heat
from femheat.solver.functionals.extremes import extremes_of_blends
from femheat.solver.functionals.outputs import Functionals
from femheat.solver.modal.modes import Modes, Spectrum
from femheat.solver.surplus import surplus_energies
from femheat.solver.transient.discretisation import Discretisation, Snapshot
from femheat.solver.transient.trajectory import Trajectory

_BATCH = 16_384  # times whose weights are held at once
_EVEN_KNOTS = 200  # over the whole run, at the least
_GROWTH = 1.4  # of the time since a breakpoint, from one knot to the next
_EARLIEST = 1 / 200  # of the shortest time that the mesh was made for
_MOST_GRADED = 3000  # knots after all breakpoints together
_NARROW = 1e-7  # of the time: a piece so short only closes in on a formula's kink


class ModalTrajectory(Trajectory):
    """u(t) = F w(t). F has a column for each signal, each signal's rate and each mode.

    Every value but the extremes is then a fixed row of numbers times the weights w. The search for
    an extreme may stop `slack` kelvin short. A `truncated` run leaves out the last few vectors.
    """

    def __init__(
        self,
        discretisation: Discretisation,
        modes: Modes,
        typical: Functionals,
        slack: float,
        truncated: bool = False,
    ) -> None:
        self.discretisation, self._typical, self._slack = discretisation, typical, slack
        self.order, self.jacobian, self._start = modes.order, modes.jacobian, modes.start
        self._system, self._signals = modes.system, modes.signals
        spectrum, heat = modes.spectrum(truncated), discretisation.outputs.heat
        self._response = spectrum.response
        self._fields, residuals, storage = modes.balanced(*_columns(modes, spectrum))
        # Each of these has a column for each weight.
        self._heat, self._stored = heat.of(residuals, storage), self._system.in_body(storage)
        self._linear = typical.matrix[: discretisation.outputs.first_extreme] @ self._fields
        self._linear[: len(self._heat)] += self._heat
        self._content = modes.capacity.times(self._system.space.uniform(1.0)) @ self._fields

        # The mean over the run obeys the same equations, with the content that was gained.
        signals, end = self._signals, self._signals.knots[-1]
        of_signals = signals.integrals(signals.powers)
        mean = np.concatenate([of_signals, 0 * of_signals, self._response.integrals()]) / end
        first, last = (self._fields @ self._weights(np.array([0, end])).T).T
        before = self._start.content if self._start else modes.capacity.local_products(first)
        mean_storage = (modes.capacity.local_products(last) - before) / end
        self.mean, *rates = modes.balanced(self._fields @ mean, residuals @ mean, mean_storage)
        stored = self._system.in_body(rates[1])
        self.energies = end * np.append(heat.whole(self.mean, 0.0, *rates), stored)

    @property
    def exchanged(self) -> float:  # type: ignore[override]
        """From the swings of the content, as a pulse may come and go between two report times."""
        times = np.union1d(self._signals.knots, np.linspace(0, self._signals.knots[-1], 33))
        return float(abs(np.diff(self._blend(self._content[None], times), axis=0)).sum())

    def _weights(self, times: Floats) -> Floats:
        """As (times, columns). They do not give a stated initial state."""
        if self.discretisation.problem.is_cyclic:
            times = np.where(times > 0, times, self._signals.knots[-1])
        weights = np.hstack([*self._signals.at(times), self._response.at(times)])
        weights[times == 0, 1:] = 0
        return weights

    def _blend(self, rows: Floats, times: Floats) -> Floats:
        """As (times, rows), of quantities that have a value for each column."""
        return np.vstack([self._weights(part) @ rows.T for part in _batches(times)])

    def state(self, row: int) -> Floats:
        t = self.discretisation.times[[row]]
        if self._start and t[0] == 0:
            return self._start.u
        return np.asarray(self._fields @ self._weights(t)[0])

    def snapshots(self, rows: Integers) -> list[Snapshot]:
        times, found = self.discretisation.times[rows], []
        for t, weights in zip(times.tolist(), self._weights(times), strict=True):
            if self._start and t == 0:
                found.append(self.discretisation.snapshot(self._system, self._start, t))
                continue
            u, stored = self._fields @ weights, float(self._stored @ weights)
            gross = max(abs(stored), gross_heat(self._system, self._system.residual(u, t)))
            found.append(Snapshot(u, self._heat @ weights, stored, gross))
        return found

    def surplus_integrals(self, rows: Integers) -> Floats:
        """Roughly, from the fields at those times and from the mean over the run."""
        fields = self.mean, *map(self.state, rows)
        of_mean, *own = (surplus_energies(self._system, self.jacobian, u) for u in fields)
        seconds = np.diff(self.discretisation.times[rows], prepend=0.0)
        return np.cumsum(seconds[:, None, None] * (of_mean + np.array(own)), axis=0)

    def linear_values(self, times: Floats) -> Floats:
        """As (times, values), without the extremes."""
        return self._blend(self._linear, times)

    def at(self, times: Floats) -> Floats:
        searches, found = self._typical.searches, []
        for weights in map(self._weights, _batches(times)):
            extremes, _ = extremes_of_blends(searches, self._fields, weights, self._slack)
            found.append(np.hstack([weights @ self._linear.T, extremes]))
        return np.vstack(found)

    def at_unchecked(self, rows: Integers) -> Floats:
        return self.at(self.discretisation.times[rows])

    def distance(self, values: Floats, times: Floats) -> Floats:
        """The extremes are not sought, but are taken to be as far off as any other temperature."""
        count, distances = len(self._linear), np.zeros(values.shape)
        distances[:, :count] = abs(self.linear_values(times) - values[:, :count])
        is_temperature = self.discretisation.outputs.is_temperature
        distances[:, count:] = distances[:, is_temperature].max(axis=1, keepdims=True)
        return distances

    @property
    def initial_values(self) -> Floats | None:
        if self._start:
            return self.discretisation.initial_values(self._system, self._start)
        return None if self.discretisation.problem.is_cyclic else self.at(np.zeros(1))[0]

    @property
    def typical(self) -> Functionals:
        return self._typical

    @cached_property
    def knots(self) -> Floats:
        """Some in each piece of the signals, and more soon after each breakpoint."""
        signals, changes = self._signals, self.discretisation.timeline.changes
        starts, lengths, end = signals.knots[:-1], signals.lengths, signals.knots[-1]
        # A table's piece is straight. A formula's may be a tenth of a wave.
        least = 2 if len(signals.powers) <= 2 else 4
        counts = np.maximum(np.ceil(_EVEN_KNOTS * lengths / end).astype(int), least)
        counts[lengths <= _NARROW * starts] = 0
        pieces = np.repeat(np.arange(len(counts)), counts)
        numbers = 1 + np.arange(len(pieces)) - (np.cumsum(counts) - counts)[pieces]
        knots = [starts[pieces] + lengths[pieces] * numbers / counts[pieces], changes.times]
        for since in (changes.times, changes.sudden):
            waits, earliest = np.diff(since, append=end), _EARLIEST * changes.resolved
            needed = math.ceil(math.log(max(waits.max() / earliest, 2)) / math.log(_GROWTH))
            count = min(needed, _MOST_GRADED // len(since))
            ages = np.geomspace(earliest, waits.max(), count, endpoint=False)
            knots.append((since[:, None] + ages)[ages < waits[:, None]])
        return np.unique(np.concatenate(knots))


def _columns(modes: Modes, spectrum: Spectrum) -> tuple[Floats, Floats, Floats]:
    """For each signal, each signal's rate and each mode: its u, and its local R and dH/dt."""
    statics, count = modes.statics, modes.statics.shape[1]
    shapes = modes.space.vectors[: len(spectrum.shapes)].T @ spectrum.shapes
    projected = shapes @ spectrum.gains
    fields = np.hstack([statics, 0 * statics, shapes])
    rates = np.hstack([modes.shift * projected, statics - projected, -shapes * spectrum.rates])
    fields[:, 0] += modes.base
    residuals = modes.jacobian.local_products(fields)
    residuals[:, :count] = modes.static_residuals
    return fields, residuals, modes.capacity.local_products(rates)


def _batches(times: Floats) -> list[Floats]:
    return [times[start : start + _BATCH] for start in range(0, len(times), _BATCH)]
