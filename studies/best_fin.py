"""Does the optimiser find the classical parabola, and does it beat those of paper_profiles.py?"""

import numpy as np
from paper_profiles import FAMILIES, TAPER, fin, heat
from presenting import OUTPUT, derived, new_figure, percent_above, print_table, run, save

import femheat as fh

CONDUCTIVITY, H, SECTION = 200.0, 20.0, 1e-4
BIOT, RATIO = 0.1, 4.0


def classical(axes, degree):
    """The thin straight fin of least material has w = w0 (1 − x/L)², and sheds h L θ a metre."""
    length = (3 * SECTION * CONDUCTIVITY / H) ** (1 / 3)
    base = 3 * SECTION / length
    model = fh.Model(
        geometry=fh.StraightFin(length=0.1, base_thickness=SECTION / 0.1),
        materials={"fin": fh.Material(conductivity=CONDUCTIVITY)},
        boundaries=[
            fh.Temperature(on="base", value=1),
            fh.Convection(on=["top", "bottom", "tip"], h=H, ambient=0),
        ],
    )
    best = fh.optimize_fin(
        model, base_thickness=("0.5 mm", "5 mm"), tip_thickness="0.005 mm", degree=degree
    )
    x, thickness = best.outlines["best"]
    parabola = base * (1 - x / length) ** 2
    axes.plot(1e3 * x, 1e3 * thickness, label="found")
    axes.plot(1e3 * x[::10], 1e3 * parabola[::10], "k.", label="classical parabola")
    axes.plot(*1e3 * np.array(best.outlines["taper"]), "--", label="best straight taper")
    axes.set_title("The best thin straight fin\nfor its volume")
    axes.set(xlabel="distance from the base (mm)", ylabel="thickness (mm)")
    axes.legend()
    found = {
        "heat over the parabola's": derived(lambda q: q / (H * length), best.heat.best),
        "length over the parabola's": x[-1] / length,
        "largest gap over w0": abs(thickness - parabola).max() / base,
        "gain over the best taper": best.gain,
    }
    print_table("The thin straight fin of least material", [found])
    return found


def against_the_paper(axes, profiles, degree):
    """Base and tip keep the paper's thicknesses."""

    def optimized(profile, length):
        model = fin(profile, biot=BIOT, conductivity_ratio=RATIO)
        model = model.with_values({"solve.tolerance": 1e-6})
        return fh.optimize_fin(model, tip_thickness="fixed", length=length, degree=degree)

    free, rows = optimized(TAPER, "free"), []
    axes.plot(*free.outlines["best"], "k", label="best of any length")
    for index, profile in enumerate(profiles):
        name, same = "{}, n = {}".format(*profile), optimized(profile, "fixed")
        rows.append(
            {
                "profile": name,
                "Q": same.heat.case.value,
                "gain, same length and volume": percent_above(same.heat.best, same.heat.case),
                "gain, any length, taper's volume": percent_above(
                    free.heat.best, heat(profile, "volume", BIOT, RATIO)
                ),
            }
        )
        if profile in (TAPER, ("power", 4)):
            label = "straight taper" if profile == TAPER else "thickness a (r − b)⁴"
            axes.plot(*same.outlines["case"], f"C{index}--", label=label)
            axes.plot(*same.outlines["best"], f"C{index}", label="best of its length and volume")
    axes.set_title(f"The best orthotropic annular fin\n(Bi = {BIOT}, k₁/k₂ = {RATIO:g})")
    axes.set(xlabel="radius, r/L", ylabel="thickness / L")
    axes.legend(fontsize="small")
    print_table(f"The best fin over each of the paper's, at Bi = {BIOT} and K = {RATIO:g}", rows)
    return rows


def main(quick=False, folder=OUTPUT):
    figure, axes = new_figure(1, 2)
    profiles = (
        [("power", 4), ("offset_power", 0.25)] if quick else FAMILIES["10"] + FAMILIES["11"][1:]
    )
    parabola = classical(axes[0], degree=3 if quick else 8)
    rows = against_the_paper(axes[1], profiles, degree=4 if quick else 6)
    save(figure, folder, "best_fin")
    return parabola, rows


if __name__ == "__main__":
    run(main, __doc__)
