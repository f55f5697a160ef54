"""An answer's values, arranged as in the JSON."""

from functools import partial
from typing import Any

import numpy as np

from femheat.arrays import OnDemand
from femheat.errors import FemheatWarning
from femheat.fem.space import Space
from femheat.results.derived.air import air_figures
from femheat.results.derived.bridge import Bridge
from femheat.results.derived.cautions import cautions
from femheat.results.derived.cavities import cavity_cautions, cavity_figures
from femheat.results.derived.fins import fin_figures
from femheat.results.derived.flows import flow_figures
from femheat.results.derived.library import library_figures
from femheat.results.derived.peaks import whole_run
from femheat.results.derived.periodic import periodic_cautions, periodic_figures
from femheat.results.derived.readings import Readings
from femheat.results.derived.resistances import resistance_figures
from femheat.results.estimate import estimate_of
from femheat.results.field import Field
from femheat.results.record import RESULT_FORMAT, Record
from femheat.results.results import Refinement, Results
from femheat.solver.answer import Answer
from femheat.solver.functionals.heat_rates import WHOLE_OUTLINE
from femheat.text import units


def collect(answer: Answer) -> Results:
    """All that is kept of an answer."""
    problem = answer.system.problem
    model, bridge_size = problem.model, None
    if model.thermal_bridge:
        kind = units.AREA if problem.coarse.dim == 3 else units.LENGTH
        bridge_size = problem.bare.bare(Bridge(model).size(answer), kind)
    numbers, warnings = _numbers(answer)
    return Results(
        model=model,
        record=Record(numbers),
        fields=OnDemand(partial(_field, answer, _whole_space(answer)), range(len(answer.times))),
        order=answer.order,
        refinements=[
            Refinement(step.unknowns, step.steps, step.excess * model.solve.tolerance)
            for step in answer.rounds
        ],
        allowed_errors=_allowed_errors(answer),
        bridge_size=bridge_size,
        follow=partial(whole_run, answer),
        warnings=warnings,
    )


def _whole_space(answer: Answer) -> Space:
    """The answer's space, with any functions that it left out along a uniform axis."""
    space = answer.system.space
    if space.uniform_axis is None:
        return space
    return answer.system.problem.space(space.mesh, space.order)


def _field(answer: Answer, space: Space, row: int) -> Field:
    u = np.pad(answer.states[row], (0, space.size - answer.system.space.size))
    return Field(answer.system.problem, space, u, answer.times[row])


def _allowed_errors(answer: Answer) -> dict[str, float]:
    """The least that the tolerance allows any heat rate and any temperature, by their units."""
    if answer.allowed is None:
        return {}
    is_heat, bare = answer.outputs.is_heat, answer.system.problem.bare
    is_temperature = answer.outputs.is_temperature
    kelvin_per_degree, _ = bare.conversion(units.TEMPERATURE)
    return {
        **(
            {"": answer.system.problem.model.solve.tolerance}
            if answer.outputs.is_fraction.any()
            else {}
        ),
        "W": float(answer.allowed[..., is_heat].min()),
        bare.temperature_unit: float(answer.allowed[..., is_temperature].min() / kelvin_per_degree),
    }


def _numbers(answer: Answer) -> tuple[dict[str, Any], list[FemheatWarning]]:
    """Every result, in the model's units, and the warnings about them."""
    readings = Readings(answer)
    model = readings.problem.model
    air, out_of_range = air_figures(readings)
    bridge = Bridge(model) if model.thermal_bridge else None
    of_buildings = [*cavity_cautions(answer), *(bridge.cautions(answer) if bridge else ())]
    warnings = [*cautions(readings), *of_buildings, *out_of_range]
    warnings += periodic_cautions(readings.problem)
    extras = {
        "energy": _energy(answer),
        "periodic": periodic_figures(readings.problem),
        "air": air,
        "flows": flow_figures(model),
        "cavities": cavity_figures(answer),
        "materials": library_figures(model),
        "thermal_bridge": bridge and bridge.figures(readings),
    }
    numbers = {
        "format": RESULT_FORMAT,
        "converged": answer.excess <= 1 and all(each.has_converged for each in answer.responses),
        "unknowns": answer.unknowns,
        "warnings": [str(warning) for warning in warnings],
        **({"times": np.array(model.transient.seconds)} if model.transient else {}),
        "imbalance": answer.imbalance,
        **arranged(readings),
        **{name: extra for name, extra in extras.items() if extra},
    }
    return numbers, warnings


def arranged(readings: Readings) -> dict[str, Any]:
    """The results that follow from the readings alone."""
    outputs = readings.outputs
    areas = {name: {"area": outputs.areas["surfaces", name, "mean"]} for name in outputs.surfaces}
    results: dict[str, Any] = {
        "heat_rates": {},
        "generation": None,
        "probes": {},
        "temperature": {},
        "surfaces": areas,
        "interfaces": {},
        "fin": fin_figures(readings),
        "fluids": {},
        "regions": {name: {"volume": volume} for name, volume in outputs.volumes.items()},
    }
    kinds = zip(outputs.keys, outputs.is_heat, outputs.is_temperature, strict=True)
    for key, is_heat, is_temperature in kinds:
        if key != WHOLE_OUTLINE:
            holder = results
            for name in key[:-1]:
                holder = holder.setdefault(name, {})
            found = readings[key]
            holder[key[-1]] = (
                readings.temperature(found)
                if is_temperature
                else readings.estimate(found, "W" if is_heat else "")
            )
    for region in results["regions"].values() if not outputs.regions else ():
        region |= results["temperature"]
    if resistances := resistance_figures(readings):
        results["resistances"] = resistances
    return results


def _energy(answer: Answer) -> dict[str, Any]:
    """The joules of the whole run: in through each boundary, generated, and stored in the body."""
    if answer.energies is None:
        return {}
    energies, keys = answer.energies, answer.outputs.heat.keys
    whole = [
        estimate_of(value, energies.budget and energies.budget.at(index), "J")
        for index, value in enumerate(energies.values)
    ]
    return {
        "supplied": {key[1]: whole[i] for i, key in enumerate(keys) if key[0] == "heat_rates"},
        "generated": whole[len(keys) - 1],
        "stored": whole[len(keys)],
        "imbalance": energies.imbalance,
    }
