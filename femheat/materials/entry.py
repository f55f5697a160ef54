"""What the library knows of one material."""

from dataclasses import dataclass

from femheat.text.formula import compile_formula

PROPERTIES = ("conductivity", "density", "specific_heat")
ZERO_CELSIUS = 273.15


@dataclass(frozen=True)
class Curve:
    """A value in SI that varies with the temperature T in kelvin, or the time t in seconds.

    It is a formula, or rows that are joined by straight lines.
    """

    formula: str = ""
    rows: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True)
class Entry:
    """A material's properties in SI, and the temperatures in kelvin between which they hold."""

    name: str
    source: str
    low: float
    high: float
    conductivity: float | Curve
    density: float | None = None
    specific_heat: float | Curve | None = None
    note: str = ""

    @property
    def span(self) -> str:
        """The range in words, in the unit that its source uses."""
        if self.low < ZERO_CELSIUS / 2:
            return f"{self.low:g} to {self.high:g} K"
        return f"{self.low - ZERO_CELSIUS:.4g} to {self.high - ZERO_CELSIUS:.4g} °C"

    def summary(self, key: str) -> str:
        """One property in SI: its value, or those at the two ends of the range."""
        value = getattr(self, key)
        if not isinstance(value, Curve):
            return "" if value is None else f"{value:g}"
        if value.rows:
            return f"{value.rows[0][1]:.4g} to {value.rows[-1][1]:.4g}"
        formula = compile_formula(value.formula)
        return " to ".join(f"{float(formula({'T': end})):.4g}" for end in (self.low, self.high))
