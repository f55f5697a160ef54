"""The paths of inputs and results, as words for a label."""

from typing import Any

from femheat.errors import InputError
from femheat.model.model import Model
from femheat.model.paths import lookup

_KEYS = {
    "h": "heat transfer coefficient",
    "ambient": "ambient temperature",
    "inlet": "inlet temperature",
    "initial": "initial temperature",
    "generation": "heat generation",
    "use": "library entry",
    "u_value": "U",
    "psi": "ψ",
    "chi": "χ",
    "temperature_factor": "temperature factor fRsi",
    "coldest": "coldest inside temperature",
    "frame_u_value": "U of the frame",
    "min": "lowest temperature",
    "max": "highest temperature",
    "mean": "mean temperature",
}
# The words for results that are listed by name alone.
_NAMED = {
    "heat_rates": "heat in through {}",
    "probes": "temperature at {}",
    "fluids": "temperature of {}",
    "liquid_fraction": "liquid fraction of {}",
}


def key_words(key: str) -> str:
    """One key of a model or of its results."""
    return _KEYS.get(key, key.replace("_", " "))


def result_words(path: str) -> str:
    """A result's name.

    >>> result_words("heat_rates.outer"), result_words("surfaces.skin.max")
    ('heat in through outer', 'highest temperature of skin')
    """
    group, _, rest = path.partition(".")
    name, _, key = rest.rpartition(".")
    if group in _NAMED:
        return _NAMED[group].format(rest)
    if group in ("surfaces", "regions", "interfaces") and name:
        return f"{key_words(key)} of {name.replace('.sides', ', one side')}"
    if group in ("temperature", "thermal_bridge") and not name:
        return key_words(key)
    return " ".join(map(key_words, path.split(".")))


def input_words(model: Model, path: str) -> str:
    """A stated value's name, such as "thickness of wool". A path that the model lacks is kept."""
    try:
        plain, _ = lookup(model, path)
    except InputError:
        return path
    steps = plain.split(".")
    components: list[str] = []
    while steps[-1].isdigit() and len(steps) > 1:
        components.insert(0, str(int(steps.pop()) + 1))
    group, key = steps[0], steps[-1]
    words, owner = key_words(key), ".".join(steps[:-1])
    if components:
        words += f" (part {'.'.join(components)})"
    if group in ("materials", "fluids"):
        return f"{words} of {', '.join(steps[1:-1])}"
    if group == "probes":
        return f"place of {words}"
    part: Any = lookup(model, owner)[1] if owner else None
    if group == "boundaries" and hasattr(part, "on"):
        words = {"value": "heat flux" if part.type == "flux" else "temperature"}.get(key, words)
        return f"{words} at {part.name or ' and '.join(part.on)}"
    if group == "contacts" and hasattr(part, "between"):
        return f"contact {words} between {' and '.join(part.between)}"
    if name := getattr(part, "name", None):
        return f"{words} of {name}"
    within = [str(int(s) + 1) if s.isdigit() else key_words(s) for s in steps[1:-1]]
    return f"{words} of {' '.join(within)}" if within else words
