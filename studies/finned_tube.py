"""What does the textbook's finned tube really shed, and on which side of a tube do fins pay?"""

import numpy as np
from presenting import OUTPUT, derived, new_figure, print_table, run, save

import femheat as fh
from femheat import analytic

RADIUS, WALL, PITCH, CONDUCTIVITY = 0.025, 0.003, 0.008, 240.0
OUTSIDE, INSIDE = {"length": 0.015, "thickness": 0.004}, {"length": 0.008, "thickness": 0.004}
WATER, AIR = {"h": 5000.0, "ambient": 80.0}, {"h": 40.0, "ambient": 20.0}
WAYS = {
    "neither": {},
    "inside": {"inside_fins": INSIDE},
    "outside": {"outside_fins": OUTSIDE},
    "both": {"inside_fins": INSIDE, "outside_fins": OUTSIDE},
}
CHART = {"efficiency": 0.97, "effectiveness": 11.1, "W a fin": 50.0}


def tube(wall, fins, inner):
    """A metre of aluminium tube in air, solved."""
    model = fh.Model(
        geometry=fh.FinnedTube(
            inner_radius=RADIUS - wall, outer_radius=RADIUS, pitch=PITCH, **fins
        ),
        materials={name: fh.Material(conductivity=CONDUCTIVITY) for name in ("tube", *fins)},
        boundaries=[inner, fh.Convection(on="outer", **AIR)],
    )
    return fh.solve(model, tolerance=1e-5)


def worked_example(wall):
    """The fins' figures with the bore at 200 °C."""
    solution = tube(wall, WAYS["outside"], fh.Temperature(on="inner", value=200))
    roots = solution.interfaces["tube/outside_fins"].heat_rate
    return {
        "efficiency": solution.fin.efficiency,
        "effectiveness": solution.fin.effectiveness,
        "W a fin": derived(lambda heat: heat * PITCH, roots),
        "overall efficiency": solution.fin.overall_efficiency,
        "W/m": derived(float, solution.heat_rates.inner),
    }


def network(fins):
    """The same tube as three resistances in series, with thin fins."""
    return analytic.FinnedTube(
        inner_radius=RADIUS - WALL,
        outer_radius=RADIUS,
        pitch=PITCH,
        conductivity=CONDUCTIVITY,
        inner=analytic.Film(**WATER),
        outer=analytic.Film(**AIR),
        **{side: analytic.Fins(**sizes) for side, sizes in fins.items()},
    )


def draw(solutions, count, folder):
    figure, (bars, section) = new_figure(1, 2, width_ratios=[2, 3])
    heats = [solution.heat_rates.inner.value for solution in solutions.values()]
    bars.bar_label(bars.bar(list(solutions), heats), fmt="%.0f")
    bars.set(xlabel="where the fins are", ylabel="heat (W/m)", title="Water to air")
    r, z = np.meshgrid(np.linspace(0.013, 0.041, 2 * count), np.linspace(-0.012, 0.012, 2 * count))
    in_one_pitch = np.stack([r, (z + PITCH / 2) % PITCH - PITCH / 2], axis=-1)
    field = solutions["both"].temperature_at(in_one_pitch, outside="nan")
    colours = section.contourf(1e3 * r, 1e3 * z, field, 12, cmap="YlOrRd", corner_mask=False)
    figure.colorbar(colours, label="T (°C)")
    section.set(xlabel="r (mm)", ylabel="z (mm)", title="Three pitches, finned on both sides")
    section.set_aspect("equal")
    save(figure, folder, "finned_tube")


def main(quick=False, folder=OUTPUT):
    # The example holds the tube's outer surface at 200 °C, as a wall of 1 µm does.
    worked, real = worked_example(1e-6), worked_example(WALL)
    print_table(
        "The worked example: 125 fins a metre, 200 °C to air at 20 °C",
        [
            {"": name, "chart": CHART.get(name, ""), "no wall": found, "3 mm wall": real[name]}
            for name, found in worked.items()
        ],
    )
    water = fh.Convection(on="inner", **WATER)
    solutions = {way: tube(WALL, fins, water) for way, fins in WAYS.items()}
    bare, ways = solutions["neither"].heat_rates.inner, {}
    for way, solution in solutions.items():
        series = network(WAYS[way])
        ways[way] = {
            "heat": solution.heat_rates.inner,
            "over bare": derived(np.divide, solution.heat_rates.inner, bare),
            "network (W)": float(series.heat_rates["inner"]),
            "air's share of resistance": float(series.resistances["outer"] * series.u_value),
        }
    print_table("A metre of tube, water to air", [{"fins": way} | ways[way] for way in ways])
    draw(solutions, 20 if quick else 200, folder)
    return worked, ways


if __name__ == "__main__":
    run(main, __doc__)
