"""An answer's values, arranged as in the JSON."""

from typing import Any

import numpy as np

from femheat.results.bridge import Bridge
from femheat.results.cautions import air_figures, cautions
from femheat.results.estimate import Estimate
from femheat.results.fins import fin_figures
from femheat.results.readings import Readings
from femheat.results.record import RESULT_FORMAT
from femheat.solver.answer import Answer
from femheat.solver.functionals.heat_rates import WHOLE_OUTLINE


def collect(answer: Answer) -> dict[str, Any]:
    """Every result, in the model's units."""
    readings = Readings(answer)
    model = readings.problem.model
    air, out_of_range = air_figures(readings)
    extras = {
        "energy": _energy(answer),
        "air": air,
        "thermal_bridge": model.thermal_bridge and Bridge(model).figures(readings),
    }
    return {
        "format": RESULT_FORMAT,
        "converged": answer.excess <= 1,
        "unknowns": answer.unknowns,
        "warnings": [*cautions(readings), *out_of_range],
        **({"times": np.array(answer.times)} if model.transient else {}),
        "imbalance": answer.imbalance,
        **arranged(readings),
        **{name: extra for name, extra in extras.items() if extra},
    }


def arranged(readings: Readings) -> dict[str, Any]:
    """The results that every model has."""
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
    }
    for key, is_heat in zip(outputs.keys, outputs.is_heat, strict=True):
        if key != WHOLE_OUTLINE:
            holder = results
            for name in key[:-1]:
                holder = holder.setdefault(name, {})
            found = readings[key]
            holder[key[-1]] = (
                readings.estimate(found, "W") if is_heat else readings.temperature(found)
            )
    return results


def _energy(answer: Answer) -> dict[str, Any]:
    """The joules of the whole run: in through each boundary, generated, and stored in the body."""
    if answer.energies is None:
        return {}
    energies, keys = answer.energies, answer.outputs.heat.keys
    whole = Estimate(energies.values, energies.errors, "J")
    return {
        "supplied": {key[1]: whole[i] for i, key in enumerate(keys) if key[0] == "heat_rates"},
        "generated": whole[len(keys) - 1],
        "stored": whole[len(keys)],
        "imbalance": energies.imbalance,
    }
