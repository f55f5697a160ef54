"""Steel and concrete from 20 to 1200 °C as the Eurocodes give them, and the standard fire."""

import re

from femheat.materials.entry import ZERO_CELSIUS, Curve, Entry

_LOW, _HIGH = 20, 1200  # °C

ISO_834 = Curve(f"{ZERO_CELSIUS} + 20 + 345*log10(8*max(t, 0)/60 + 1)")


def named_curve(text: str) -> Curve | None:
    """The temperature over time that a name stands for."""
    return ISO_834 if re.fullmatch(r"(?i)\s*ISO[ _-]?834(-1)?( fire)?\s*", text) else None


def _in_celsius(formula: str) -> Curve:
    """A formula in θ, the temperature in °C, which is held inside the range."""
    return Curve(formula.replace("θ", f"min(max(T - {ZERO_CELSIUS}, {_LOW}), {_HIGH})"))


def entries() -> list[Entry]:
    span = _LOW + ZERO_CELSIUS, _HIGH + ZERO_CELSIUS
    steel_heat = _in_celsius(
        "where(θ < 600, 425 + 0.773*θ - 1.69e-3*θ^2 + 2.22e-6*θ^3, "
        "where(θ < 735, 666 + 13002/(738 - θ), where(θ < 900, 545 + 17820/(θ - 731), 650)))"
    )
    dry_heat = ((_LOW, 900.0), (100, 900.0), (200, 1000.0), (400, 1100.0), (_HIGH, 1100.0))
    concrete_heat = Curve(rows=tuple((celsius + ZERO_CELSIUS, c) for celsius, c in dry_heat))
    concrete = {
        "lower": "1.36 - 0.136*(θ/100) + 0.0057*(θ/100)^2",
        "upper": "2 - 0.2451*(θ/100) + 0.0107*(θ/100)^2",
    }
    return [
        # The line meets 27.3 at 802 °C. The standard steps to it at 800 °C, by 0.2 %.
        Entry(
            "carbon steel",
            "EN 1993-1-2",
            *span,
            _in_celsius("max(54 - 0.0333*θ, 27.3)"),
            7850,
            steel_heat,
        ),
        Entry(
            "stainless steel EN 1993",
            "EN 1993-1-2",
            *span,
            _in_celsius("14.6 + 0.0127*θ"),
            7900,
            _in_celsius("450 + 0.28*θ - 2.91e-4*θ^2 + 1.34e-7*θ^3"),
            "The density is that of EN 12524.",
        ),
        *(
            Entry(
                f"concrete EN 1992 {limit}",
                "EN 1992-1-2",
                *span,
                _in_celsius(conductivity),
                None,
                concrete_heat,
                f"Dry concrete, at the {limit} limit of its conductivity. State the density.",
            )
            for limit, conductivity in concrete.items()
        ),
    ]
