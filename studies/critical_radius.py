"""When does insulation raise the loss, and from what thickness does it help?"""

import numpy as np
from presenting import OUTPUT, new_figure, print_table, run, save
from scipy.optimize import brentq, minimize_scalar

import femheat as fh
from femheat import analytic

CONDUCTIVITY, H = 0.16, 10.0  # a plastic sheath in still air
THINNEST, THICKEST = 1e-4, 1.0
BODIES = {
    "wire, r = 5 mm": ("cylinder", 0.005),
    "sphere, r = 5 mm": ("sphere", 0.005),
    "sphere, r = 20 mm": ("sphere", 0.02),
    "flat wall": ("wall", 0.0),
}


def loss(shape, radius, thickness):
    """The loss through the insulation, over that of the bare surface."""
    layers = [fh.Layer(name="insulation", thickness=thickness)]
    if shape == "wall":
        geometry = fh.Wall(layers=layers)
    else:
        geometry = (fh.Pipe if shape == "cylinder" else fh.Sphere)(
            inner_radius=radius, layers=layers
        )
    model = fh.Model(
        geometry=geometry,
        materials={"insulation": fh.Material(conductivity=CONDUCTIVITY)},
        boundaries=[
            fh.Temperature(on="inner", value=1),
            fh.Convection(on="outer", h=H, ambient=0),
        ],
    )
    solution = fh.solve(model, tolerance=1e-5)
    return solution.heat_rates.inner.value / (H * solution.surfaces.inner.area)


def landmarks(shape, radius, thicknesses, losses):
    """The thickness at the peak, the loss there, and the break-even thickness."""
    top = np.argmax(losses)
    if top == 0:
        return 0.0, 1.0, 0.0
    around = thicknesses[[top - 1, top + 1]]
    peak = minimize_scalar(
        lambda t: -loss(shape, radius, t), bounds=around, options={"xatol": 1e-6}
    )
    if losses[-1] > 1:
        return peak.x, -peak.fun, np.inf
    return (
        peak.x,
        -peak.fun,
        brentq(lambda t: loss(shape, radius, t) - 1, peak.x, THICKEST, xtol=1e-7),
    )


def main(quick=False, folder=OUTPUT):
    thicknesses = np.geomspace(THINNEST, THICKEST, 6 if quick else 33)
    figure, axes = new_figure(size=(7, 4.2))
    rows = {}
    for name, (shape, radius) in BODIES.items():
        losses = [loss(shape, radius, thickness) for thickness in thicknesses]
        peak, most, even = landmarks(shape, radius, thicknesses, losses)
        formula = analytic.break_even_thickness(radius, CONDUCTIVITY, H, shape) if radius else 0.0
        rows[name] = {
            "critical radius (mm)": 1e3 * (radius + peak),
            "its formula": 1e3 * analytic.critical_radius(CONDUCTIVITY, H, shape),
            "peak over bare loss": most,
            "break-even (mm)": 1e3 * even,
            "its closed form": 1e3 * formula,
        }
        colour = axes.semilogx(1e3 * thicknesses, losses, label=name)[0].get_color()
        if peak:
            axes.plot(1e3 * peak, most, "o", 1e3 * even, 1, "s", color=colour)
    print_table(
        f"Insulation with k = {CONDUCTIVITY} W/(m K), under h = {H:g} W/(m² K)",
        [{"body": name} | row for name, row in rows.items()],
    )
    axes.axhline(1, color="grey", linewidth=0.8)
    axes.set(xlabel="thickness of insulation (mm)", ylabel="loss over the bare loss")
    axes.set_title("● critical radius    ■ break-even thickness")
    axes.legend()
    save(figure, folder, "critical_radius")
    return rows


if __name__ == "__main__":
    run(main, __doc__)
