"""A run of modes: every value, and the field, at any time."""

from functools import cached_property
from typing import Any

import numpy as np

from femheat.arrays import Floats, Integers, OnDemand
from femheat.solver.answer import (
    Answer,
    Energies,
    Scales,
    gross_heat,
    imbalance,
    quiet_heat,
    scales,
)
from femheat.solver.functionals.extremes import extremes_of_blends
from femheat.solver.functionals.outputs import Functionals
from femheat.solver.modal.modes import Modes, Spectrum
from femheat.solver.modal.sampling import course_times
from femheat.solver.transient.course import Course, followed
from femheat.solver.transient.runs import Runs

_EVEN = 33  # times at which the content is sampled, besides the signals' knots
_BATCH = 16_384  # times whose weights are held at once


class ModalRun:
    """The field is a blend of `fields`: one for each signal, each signal's rate and each mode.

    `typical` are the outputs about some state, of which all but the extremes hold for any other.
    """

    def __init__(self, runs: Runs, modes: Modes, typical: Functionals, short: bool = False) -> None:
        self.runs, self.order, self.start, self._typical = runs, modes.order, modes.start, typical
        self.signals, spectrum = modes.signals, modes.spectrum(short)
        self._response, system = spectrum.response, modes.system
        plain, flows, storing = _columns(modes, spectrum)
        self.fields, flows, storing = modes.balanced(plain, flows, storing)
        self._linear = self._read(self.fields, flows, storing)  # (values, columns)
        self._stored = system.in_body(storing)
        self._held = modes.capacity.times(system.space.uniform(1.0)) @ self.fields

        # The mean over the run obeys the same equations, with the content that was gained.
        end, rates = self.signals.knots[-1], 0 * self.signals.powers[0, 0]
        whole = [self.signals.integrals(self.signals.powers), rates, self._response.integrals()]
        mean = np.concatenate(whole) / end
        first, last = (self.fields @ self.weights(np.array([0, end])).T).T
        before = self.start.content if self.start else modes.capacity.local_products(first)
        gains = (modes.capacity.local_products(last) - before) / end
        self.mean, flows, storing = modes.balanced(self.fields @ mean, flows @ mean, gains)
        rates = runs.outputs.heat.whole(self.mean, 0.0, flows, storing)
        self.energies: Floats = end * np.append(rates, system.in_body(storing))

    def weights(self, times: Floats) -> Floats:
        """Of the `fields`, as (times, columns). They do not give a stated initial state."""
        if self.runs.problem.is_cyclic:
            times = np.where(times > 0, times, self.signals.knots[-1])
        weights = np.hstack([*self.signals.at(times), self._response.at(times)])
        weights[times == 0, 1:] = 0
        return weights

    def state(self, t: float) -> Floats:
        """The field at a time."""
        if self.start and t == 0:
            return self.start.u
        return np.asarray(self.fields @ self.weights(np.array([t]))[0])

    def blend(self, rows: Floats, times: Floats) -> Floats:
        """As (times, rows), of quantities that have a value for each of the `fields`."""
        return np.vstack([self.weights(part) @ rows.T for part in _batches(times)])

    def changes_from(self, values: Floats, times: Floats) -> Floats:
        """How far this run is from some values. Its extremes are as far as any temperature is."""
        count, changes = len(self._linear), np.zeros(values.shape)
        own = self._opened(self.blend(self._linear, times), times)
        changes[:, :count] = abs(own - values[:, :count])
        changes[:, count:] = changes[:, ~self.runs.outputs.is_heat].max(axis=1, keepdims=True)
        return changes

    def values(self, times: Floats, slack: float) -> tuple[Floats, Floats]:
        """As (times, values): each value, and by how much an extreme's search stopped short."""
        values, room = np.zeros((2, len(times), len(self.runs.outputs.keys)))
        count = len(self._linear)
        for rows in _batches(np.arange(len(times))):
            weights = self.weights(times[rows])
            values[rows, :count] = weights @ self._linear.T
            values[rows, count:], room[rows, count:] = extremes_of_blends(
                self._typical.searches, self.fields, weights, slack
            )
        return self._opened(values, times), room

    def values_by(self, functionals: list[Functionals], times: Floats) -> Floats:
        """As (times, values), with the extremes where each time's own functionals have them."""
        weights, count = self.weights(times), len(self._linear)
        pairs = zip(functionals, weights @ self.fields.T, strict=True)
        extremes = [at.values(u, np.zeros(0))[count:] for at, u in pairs]
        return self._opened(np.hstack([weights @ self._linear.T, extremes]), times)

    @cached_property
    def opening(self) -> tuple[Floats, Functionals]:
        """The values of a stated initial state, and the functionals that gave them."""
        assert self.start is not None
        return self.runs.opening(self.start)

    def answer(
        self, values: Floats, checked: Integers, functionals: list[Functionals]
    ) -> tuple[Answer, Scales]:
        """As yet without bars. The `functionals` are those of the `checked` reported times."""
        runs, times = self.runs, np.array(self.runs.timeline.reports)
        system, outputs, later = runs.system, runs.outputs, times > 0
        states = {t: self.state(t) for t in times[checked].tolist()}
        stored = self.blend(self._stored[None], times)[later, 0]
        passing = [gross_heat(system, system.residual(u, t)) for t, u in states.items()]
        # A pulse may have come and gone between two reported times.
        knots = np.union1d(self.signals.knots, np.linspace(0, times[-1], _EVEN))
        swings = abs(np.diff(self.blend(self._held[None], knots), axis=0)).sum()
        exchanged = max(swings, abs(self.energies).max())
        gross = max(exchanged / times[-1], abs(stored).max(), *passing)
        quiet = quiet_heat(system.constant_operators[0], np.array([*states.values()]))
        unbalanced = imbalance(outputs, values[later], stored, gross)
        over_run = imbalance(outputs, self.energies, self.energies[-1], gross * times[-1])

        owners = np.full(len(times), len(functionals))
        owners[checked] = np.arange(len(checked))
        answer = Answer(
            outputs,
            self.order,
            runs.timeline.reports,
            OnDemand(self.state, runs.timeline.reports),
            [*functionals, self._typical],
            values,
            unbalanced * (gross > quiet),
            energies=Energies(self.energies, None, over_run * (gross > quiet)),
            owners=owners,
        )
        answer.warnings += runs.warnings(answer)
        return answer, scales(answer, runs.stated, gross, quiet)

    def course(
        self, answer: Answer, slack: float, checks: tuple["ModalRun", "ModalRun"] | None = None
    ) -> Course:
        """The `checks` are the same run in a higher order, and with fewer vectors."""

        def read(times: Floats) -> tuple[Floats, Floats]:
            values, gaps = self.values(times, slack)
            if checks:
                gaps += abs(checks[0].values(times, slack)[0] - values)
                gaps += checks[1].changes_from(values, times)
            return values, gaps

        opening, changes = None, self.runs.timeline.changes
        if self.start:
            opening = np.where(self.opening[1].unbounded, np.nan, self.opening[0])
        elif not self.runs.problem.is_cyclic:
            opening = self.values(np.zeros(1), slack)[0][0]
        return followed(answer, changes, read, course_times(self.signals, changes), opening)

    def _opened(self, values: Floats, times: Floats) -> Floats:
        if self.start and not times.all():
            values[times == 0] = self.opening[0][: values.shape[1]]
        return values

    def _read(self, fields: Floats, flows: Floats, storing: Floats) -> Floats:
        outputs = self.runs.outputs
        values: Floats = self._typical.matrix[: outputs.first_extreme] @ fields
        values[: len(outputs.heat.keys)] += outputs.heat.of(flows, storing)
        return values


def _columns(modes: Modes, spectrum: Spectrum) -> tuple[Floats, Floats, Floats]:
    """For each signal, each signal's rate and each mode: its field, its flows and its storage."""
    statics, count = modes.statics, modes.statics.shape[1]
    shapes = modes.space.vectors[: len(spectrum.shapes)].T @ spectrum.shapes
    followed = shapes @ spectrum.gains
    fields = np.hstack([statics, 0 * statics, shapes])
    rates = np.hstack([modes.shift * followed, statics - followed, -shapes * spectrum.rates])
    fields[:, 0] += modes.base
    flows = modes.slopes.local_products(fields)
    flows[:, :count] = modes.static_flows
    return fields, flows, modes.capacity.local_products(rates)


def _batches(array: Any) -> list[Any]:
    return [array[start : start + _BATCH] for start in range(0, len(array), _BATCH)]
