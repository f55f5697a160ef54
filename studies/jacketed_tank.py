"""When is each short cut for the wall of a jacketed tank good enough?"""

import numpy as np
from presenting import OUTPUT, new_figure, print_table, run, save

import femheat as fh
from femheat import analytic

RADIUS, HEIGHT, INITIAL = 0.5, 1.2, 20.0
TANK = {"volume": 0.94, "density": 1000, "specific_heat": 4180, "initial": INITIAL}
JACKET = {"volume": 0.15, "density": 970, "specific_heat": 4200, "initial": INITIAL}
JACKET |= {"flow": 1.5e-3, "inlet": 90}
JACKET_FILM = 2500.0
MATERIALS = {
    "steel": {"conductivity": 16, "density": 8000, "specific_heat": 500},
    "glass": {"conductivity": 1.2, "density": 2500, "specific_heat": 835},
    "plastic": {"conductivity": 0.22, "density": 910, "specific_heat": 1900},
}
# Each wall's layers from the inside out, the tank's film, and the hours for most of its rise.
WALLS = {
    "thin steel": ({"steel": 0.004}, 1200.0, 1),
    "the same, viscous batch": ({"steel": 0.004}, 100.0, 6),
    "glass-lined steel": ({"glass": 0.0015, "steel": 0.016}, 1200.0, 2),
    "thick plastic": ({"plastic": 0.04}, 1200.0, 96),
}
SHORT_CUTS = {
    "conducting": "1: conducts and stores",
    "two_node": "1: as two nodes",
    "overall": "2: one U",
    "films": "2: U without l/k",
    "lumped": "3: one temperature",
    "thick": "4: thick, no storage",
    "cylindrical": "4 with storage",
}
GOOD_ENOUGH = 1.0  # per cent of the tank's rise


def vessel(layers, film, times):
    """The tank by finite elements."""
    model = fh.Model(
        geometry=fh.Vessel(
            inner_radius=RADIUS,
            height=HEIGHT,
            layers=[fh.Layer(name=name, thickness=size) for name, size in layers.items()],
        ),
        materials={name: MATERIALS[name] for name in layers},
        fluids={"tank": TANK, "jacket": JACKET},
        boundaries=[
            fh.Convection(on="inner", h=film, fluid="tank"),
            fh.Convection(on="outer", h=JACKET_FILM, fluid="jacket"),
        ],
        transient=fh.Transient(initial=INITIAL, times=list(times)),
    )
    return fh.solve(model, tolerance=1e-3)


def one_layer(layers):
    """A wall of one material with the layers' thickness, resistance and heat capacity."""
    thickness = sum(layers.values())
    parts = [(size, MATERIALS[name]) for name, size in layers.items()]
    mass = sum(size * part["density"] for size, part in parts)
    return analytic.TankWall(
        inner_radius=RADIUS,
        height=HEIGHT,
        thickness=thickness,
        conductivity=thickness / sum(size / part["conductivity"] for size, part in parts),
        density=mass / thickness,
        specific_heat=sum(s * part["density"] * part["specific_heat"] for s, part in parts) / mass,
        initial=INITIAL,
    )


def groups(wall, film):
    """What each short cut leaves out, in per cent."""
    resistance, area = wall.thickness / wall.conductivity, np.pi * RADIUS * (2 * HEIGHT + RADIUS)
    stored = area * wall.thickness * wall.density * wall.specific_heat
    held = TANK["volume"] * TANK["density"] * TANK["specific_heat"]
    return {
        "l/k over 1/U": 100 * resistance / (resistance + 1 / film + 1 / JACKET_FILM),
        "capacity over the tank's": 100 * stored / held,
        "l/R": 100 * wall.thickness / RADIUS,
    }


def compare(layers, film, times, history_axes, error_axes):
    """Each short cut's largest error in the tank's temperature, in per cent of its rise."""
    tank, wall, errors = vessel(layers, film, times).fluids.tank, one_layer(layers), {}
    rise, hours = tank.value[-1] - INITIAL, times / 3600
    history_axes.plot(hours, tank.value, "k.", label="finite elements", zorder=3)
    for model, label in SHORT_CUTS.items():
        history = analytic.jacketed_tank(
            times,
            tank=analytic.StirredFluid(h=film, **TANK),
            jacket=analytic.StirredFluid(h=JACKET_FILM, **JACKET),
            wall=wall,
            model=model,
        )
        gaps = 100 * (history.tank - tank.value) / rise
        worst = abs(gaps).max()
        errors[model] = fh.Estimate(worst, (100 + worst) * tank.error.max() / rise, "%")
        style = "--" if model in ("two_node", "films", "cylindrical") else "-"
        history_axes.plot(hours, history.tank, style, linewidth=1.2, label=label)
        error_axes.plot(hours, gaps, style)
    error_axes.axhspan(-GOOD_ENOUGH, GOOD_ENOUGH, color="grey", alpha=0.15)
    error_axes.set_yscale("symlog", linthresh=GOOD_ENOUGH)
    error_axes.set_yticks([-1, 0, 1, 10, 100], ["−1", "0", "1", "10", "100"])
    error_axes.set(xlabel="time (h)", ylim=(-4, 150))
    return errors


def main(quick=False, folder=OUTPUT):
    figure, axes = new_figure(2, len(WALLS), sharex="col", sharey="row", size=(13, 6.8))
    errors = {}
    for (name, (layers, film, hours)), column in zip(WALLS.items(), axes.T, strict=True):
        # Closer at first, where the wall's storage shows.
        times = 3600 * hours * np.linspace(0, 1, 5 if quick else 21)[1:] ** 2
        errors[name] = compare(layers, film, times, *column)
        column[0].set_title(name)
    print_table(
        "The walls, in per cent",
        [{"wall": name} | groups(one_layer(layers), h) for name, (layers, h, _) in WALLS.items()],
    )
    print_table(
        f"The tank's largest error, over its rise; * is within {GOOD_ENOUGH:g} %",
        [
            {"short cut": label} | {name: judged(found[model]) for name, found in errors.items()}
            for model, label in SHORT_CUTS.items()
        ],
    )
    axes[0, 0].set_ylabel("tank (°C)")
    axes[1, 0].set_ylabel("error (% of the rise)")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    save(figure, folder, "jacketed_tank")
    return errors


def judged(error):
    return f"{error} {'*' if error.value + error.error < GOOD_ENOUGH else ' '}"


if __name__ == "__main__":
    run(main, __doc__)
