"""When is a heated rod one-dimensional, and does the plate's series match the finite elements?"""

import numpy as np
from presenting import (
    OUTPUT,
    difference,
    exact,
    new_figure,
    percent_above,
    print_table,
    run,
    save,
    values,
)

import femheat as fh
from femheat import analytic

LENGTH, DIAMETER, H, AMBIENT, START, END, GENERATION = 0.2, 0.02, 60.0, 20.0, 100.0, 40.0, 4e5
WIDTH, HEIGHT, EDGE = 0.5, 0.3, 20.0
TOPS = {
    "sine": ("20 + 80*sin(pi*x/0.5)", lambda x: 20 + 80 * np.sin(np.pi * x / 0.5)),
    "lopsided": ("20 + 4320*x^2*(0.5 - x)", lambda x: 20 + 4320 * x**2 * (0.5 - x)),
}


def rod(biot):
    """The rod in two dimensions and in one, with k set by Bi = h D/(2k)."""
    conductivity = H * DIAMETER / (2 * biot)
    layers = [fh.Layer(name="rod", thickness=DIAMETER / 2)]
    model = fh.Model(
        geometry=fh.Pipe(inner_radius=0, length=LENGTH, layers=layers),
        materials={"rod": fh.Material(conductivity=conductivity, generation=GENERATION)},
        boundaries=[
            fh.Temperature(on="bottom", value=START),
            fh.Temperature(on="top", value=END),
            fh.Convection(on="outer", h=H, ambient=AMBIENT),
        ],
        probes={"middle": (0, LENGTH / 2)},
    )
    thin = analytic.Rod(
        length=LENGTH,
        diameter=DIAMETER,
        conductivity=conductivity,
        h=H,
        ambient=AMBIENT,
        start_temperature=START,
        end_temperature=END,
        generation=GENERATION,
    )
    return fh.solve(model, tolerance=1e-6), thin


def plate(formula, function):
    """The plate by finite elements and by its series."""
    model = fh.Model(
        geometry=fh.Wall(height=HEIGHT, layers=[fh.Layer(name="plate", thickness=WIDTH)]),
        materials={"plate": fh.Material(conductivity=10)},
        boundaries=[
            fh.Temperature(on=["inner", "outer", "bottom"], value=EDGE),
            fh.Temperature(on="top", value={"formula": formula}),
        ],
        probes={"middle": (WIDTH / 2, HEIGHT / 2)},
    )
    series = analytic.Plate(
        width=WIDTH, height=HEIGHT, top=function, edge_temperature=EDGE, conductivity=10
    )
    return fh.solve(model, tolerance=1e-6), series


def study_rod(biots, profiles, errors):
    rows, z = [], np.linspace(0, LENGTH, 101)
    for biot in biots:
        solution, thin = rod(biot)
        heat, middle = solution.heat_rates.bottom, solution.probes.middle
        rows.append(
            {
                "Bi": biot,
                "heat in at the hot end": heat,
                "1D heat error": percent_above(exact(thin.heat_rates["start"]), heat),
                "middle of the axis": middle,
                "above 1D by": difference(middle, exact(thin.temperature(LENGTH / 2))),
            }
        )
        if biot in (0.001, 0.01, 1.0):
            axis = solution.temperature_at(np.column_stack([0 * z, z]))
            colour = profiles.plot(1e3 * z, axis, label=f"Bi = {biot:g}")[0].get_color()
            profiles.plot(1e3 * z, thin.temperature(z), "--", color=colour)
    print_table("The rod: one dimension against two", rows)
    profiles.set(xlabel="z (mm)", ylabel="T (°C)", title="Rod: its axis (—) and 1D theory (- -)")
    profiles.legend()
    errors.loglog(biots, np.abs(values(row["1D heat error"] for row in rows)), "o-")
    errors.set(xlabel="Bi = hD/(2k)", ylabel="%", title="Rod: 1D error in the hot end's heat")
    return rows


def study_plate(count, axes):
    rows = []
    for name, top in TOPS.items():
        solution, series = plate(*top)
        pairs = {
            "middle": (solution.probes.middle, series.temperature(WIDTH / 2, HEIGHT / 2)),
            "heat in at the top": (solution.heat_rates.top, series.heat_rates["top"]),
        }
        rows += [
            {"top": name, "result": result, "elements": found, "series": exact(*known)}
            for result, (found, known) in pairs.items()
        ]
    print_table("The plate", rows)
    x, y = np.meshgrid(np.linspace(0, WIDTH, count), np.linspace(0, HEIGHT, count))
    levels, field = np.arange(20, 101, 10), solution.temperature_at(np.stack([x, y], axis=-1))
    filled = axes.contourf(x, y, field.clip(20, 100), levels, cmap="YlOrRd")
    axes.contour(x, y, series.temperature(x, y).value, levels[1:-1], colors="k", linewidths=0.7)
    axes.figure.colorbar(filled, label="T (°C)", location="bottom")
    axes.set(xlabel="x (m)", ylabel="y (m)", title="Plate: elements (colour), series (lines)")
    axes.set_aspect("equal")
    return rows


def main(quick=False, folder=OUTPUT):
    figure, axes = new_figure(1, 3)
    biots = [0.001, 0.01, 0.1, 1.0] if quick else [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0]
    results = study_rod(biots, *axes[:2]), study_plate(6 if quick else 61, axes[2])
    save(figure, folder, "rod_and_plate")
    return results


if __name__ == "__main__":
    run(main, __doc__)
