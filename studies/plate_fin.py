"""How good is the equivalent annular fin for a rectangular plate fin on a tube?"""

import numpy as np
from presenting import OUTPUT, exact, new_figure, percent_above, print_table, run, save, values

import femheat as fh
from femheat import analytic

RADIUS, SHORT, THICKNESS, K = 0.005, 0.0125, 0.0002, 200.0  # SHORT is half the shorter side


def true_efficiency(aspect, h):
    """Of an eighth of the plate, by symmetry. Its outer edges meet its neighbours' fins."""
    half, tube = THICKNESS / 2, {"cylinder": [0, 0, 0, 0, 0, THICKNESS / 2, RADIUS]}
    plate = [0, 0, 0, aspect * SHORT, SHORT, half]
    model = fh.Model(
        geometry=fh.Solid(
            regions=[{"name": "fin", "box": plate}, {"name": "void", **tube}],
            faces={"root": tube, "face": {"box": [0, 0, half, *plate[3:]]}},
        ),
        materials={"fin": fh.Material(conductivity=K)},
        boundaries=[fh.Temperature(on="root", value=1), fh.Convection(on="face", h=h, ambient=0)],
    )
    solution = fh.solve(model, tolerance=1e-3)
    heat, ideal = solution.heat_rates.root, h * solution.surfaces.face.area
    return exact(heat.value / ideal, heat.error / ideal)


def annular_efficiency(aspect, h):
    """That of the annular fin with the plate's area, and an insulated tip."""
    tip = SHORT * np.sqrt(4 * aspect / np.pi)
    sizes = {"base_radius": RADIUS, "tip_radius": tip, "thickness": THICKNESS}
    return exact(
        analytic.thin_annular_fin(**sizes, conductivity=K, h=h, tip="adiabatic").efficiency
    )


def main(quick=False, folder=OUTPUT):
    aspects = [1, 3] if quick else [1, 1.5, 2, 3]
    coefficients = [100] if quick else [20, 50, 100, 200, 500]
    true = {(a, h): true_efficiency(a, h) for a in aspects for h in coefficients}
    errors = {key: percent_above(annular_efficiency(*key), value) for key, value in true.items()}
    print_table(
        "The efficiency of the annular fin of equal area, above that of the plate",
        [
            {"sides": f"{a:g} : 1", "h (W/(m² K))": h, "plate": true[a, h], "excess": errors[a, h]}
            for a, h in true
        ],
    )

    figure, chart = new_figure(size=(5.5, 3.8))
    for a in aspects:
        columns = ([found[a, h] for h in coefficients] for found in (true, errors))
        chart.plot(*map(values, columns), "o-", markersize=3, label=f"sides {a:g} : 1")
    chart.set(xlabel="true efficiency of the plate fin", ylabel="excess of the annular fin (%)")
    chart.set_title("The annular fin of equal area overrates a plate fin")
    chart.legend()
    save(figure, folder, "plate_fin")
    return errors


if __name__ == "__main__":
    run(main, __doc__)
