"""An answer's values, arranged as in the JSON."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from femheat.results.bridge import Bridge
from femheat.results.cautions import air_figures, cautions
from femheat.results.estimate import Estimate
from femheat.results.fins import fin_figures
from femheat.results.readings import Readings
from femheat.results.record import RESULT_FORMAT
from femheat.solver.answer import Answer

# The results that every model has, in the order of the JSON.
GROUPS = (
    *("heat_rates", "generation", "probes", "temperature"),
    *("surfaces", "interfaces", "fin", "fluids"),
)


def circumstances(readings: Readings) -> tuple[dict[str, Any], dict[str, Any]]:
    """The results that come before the `GROUPS`, and those after them."""
    answer, model = readings.answer, readings.problem.model
    air, out_of_range = air_figures(readings)
    extras = {
        "energy": _energy(answer),
        "air": air,
        "thermal_bridge": model.thermal_bridge and Bridge(model).figures(readings),
    }
    first = {
        "format": RESULT_FORMAT,
        "converged": answer.excess <= 1,
        "unknowns": answer.unknowns,
        "warnings": [*cautions(readings), *out_of_range],
        **({"times": np.array(answer.times)} if model.transient else {}),
        "imbalance": answer.imbalance,
    }
    return first, {name: extra for name, extra in extras.items() if extra}


def arranged(readings: Readings, groups: Sequence[str] = GROUPS) -> dict[str, Any]:
    """Some of the `GROUPS`, in the model's units."""
    outputs = readings.outputs
    results: dict[str, Any] = {group: {} for group in groups}
    if "fin" in groups:
        results["fin"] = fin_figures(readings)
    for name in outputs.surfaces if "surfaces" in groups else ():
        results["surfaces"][name] = {"area": outputs.areas["surfaces", name, "mean"]}
    for key, is_heat in zip(outputs.keys, outputs.is_heat.tolist(), strict=True):
        if key[0] in groups:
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
