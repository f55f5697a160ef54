"""NIST's fits for materials between 4 and 300 K."""

from collections.abc import Sequence

from femheat.materials.entry import Curve, Entry

_SOURCE = "NIST cryogenic material properties"
_HIGHEST = 300.0

# Each fit's coefficients, from the constant up.
_STAINLESS_K = (-1.4087, 1.3982, 0.2543, -0.626, 0.2334, 0.4256, -0.4658, 0.165, -0.0199)
_STAINLESS_C = (22.0061, -127.5528, 303.647, -381.0098, 274.0328, -112.9212, 24.7593, -2.239153)
_ALUMINIUM_K = (0.07918, 1.0957, -0.07277, 0.08084, 0.02803, -0.09464, 0.04179, -0.00571)
_ALUMINIUM_C = (46.6467, -314.292, 866.662, -1298.3, 1162.27, -637.795, 210.351, -38.3094, 2.96344)
_COPPER_K = {
    50: (1.8743, -0.41538, -0.6018, 0.13294, 0.26426, -0.0219, -0.051276, 0.0014871, 0.003723),
    100: (2.2154, -0.47461, -0.88068, 0.13871, 0.29505, -0.02043, -0.04831, 0.001281, 0.003207),
    150: (2.3797, -0.4918, -0.98615, 0.13942, 0.30475, -0.019713, -0.046897, 0.0011969, 0.0029988),
    300: (1.357, 0.3981, 2.669, -0.1346, -0.6683, 0.01342, 0.05773, 0.0002147, 0.0),
}
_COPPER_C = (-1.91844, -0.15973, 8.61013, -18.996, 21.9661, -12.7328, 3.54322, -0.3797)
_G10_NORMAL_K = (-4.1236, 13.788, -26.068, 26.272, -14.663, 4.4954, -0.6905, 0.0397)
_G10_WARP_K = (-2.64827, 8.80228, -24.8998, 41.1625, -39.8754, 23.1778, -7.95635, 1.48806, -0.11701)
_G10_C = (-2.4083, 7.6006, -8.2982, 7.3301, -4.2386, 1.4294, -0.24396, 0.015236)
_PTFE_K = (2.738, -30.677, 89.43, -136.99, 124.69, -69.556, 23.32, -4.3135, 0.33829)


def _polynomial(coefficients: Sequence[float], argument: str) -> str:
    """As a formula, by Horner's rule."""
    first, *rest = coefficients
    return f"{first} + {argument}*({_polynomial(rest, argument)})" if rest else str(first)


def _held(low: float) -> str:
    """The temperature, held inside the range: outside it these fits run wild."""
    return f"min(max(T, {low}), {_HIGHEST})"


def _log_fit(coefficients: Sequence[float], low: float = 4) -> Curve:
    """The value's log10 is a polynomial in log10 T."""
    return Curve(f"10^({_polynomial(coefficients, f'log10({_held(low)})')})")


def _copper_fit(coefficients: Sequence[float]) -> Curve:
    """The value's log10 is a ratio of polynomials in √T, whose coefficients alternate."""
    root = f"sqrt({_held(4)})"
    above, below = coefficients[::2], (1.0, *coefficients[1::2])
    return Curve(f"10^(({_polynomial(above, root)})/({_polynomial(below, root)}))")


def entries() -> list[Entry]:
    def entry(
        name: str, k: Curve, density: float | None, c: Curve | None, note: str, low: float = 4
    ) -> Entry:
        return Entry(name, _SOURCE, low, _HIGHEST, k, density, c, note)

    dense = "The density is that of EN 12524."
    stainless = _log_fit(_STAINLESS_K), 7900, _log_fit(_STAINLESS_C)
    aluminium = _log_fit(_ALUMINIUM_K), 2700, _log_fit(_ALUMINIUM_C)
    hotter = f"{dense} Above room temperature, use 'stainless steel EN 1993'."
    purity = f"{dense} RRR is the residual resistance ratio."
    return [
        entry("stainless steel 304", *stainless, hotter),
        entry("aluminium 6061-T6", *aluminium, "The density is that of pure aluminium."),
        *(
            entry(f"copper RRR {ratio}", _copper_fit(k), 8900, _log_fit(_COPPER_C), purity)
            for ratio, k in _COPPER_K.items()
        ),
        entry("G-10 normal", _log_fit(_G10_NORMAL_K, 10), None, _log_fit(_G10_C), "", 10),
        entry("G-10 warp", _log_fit(_G10_WARP_K, 12), None, _log_fit(_G10_C), "", 12),
        entry("PTFE cryogenic", _log_fit(_PTFE_K), 2200, None, dense),
    ]
