"""How wrong is it to let close annular fins radiate to the surroundings alone?"""

from presenting import OUTPUT, new_figure, percent_above, print_table, run, save, values

import femheat as fh

BORE, RADIUS, LENGTH, THICKNESS = 10.0, 12.5, 15.0, 1.0  # mm
CONDUCTIVITY, WALL, AMBIENT, H = 45.0, 300.0, 20.0, 8.0
GAPS = 1.5, 3.0, 6.0, 12.0, 24.0, 48.0  # mm between two fins
EMISSIVITIES = 0.9, 0.5, 0.1


def heat(gap, emissivity, h, enclosed):
    """What a metre of steel tube sheds. Unless `enclosed`, every face sees the surroundings."""
    fins = {"length": LENGTH, "thickness": THICKNESS}
    boundaries = [
        fh.Temperature(on="inner", value=WALL),
        fh.Convection(on="outer", h=h, ambient=AMBIENT),
    ]
    alone = fh.Radiation(on="outer", emissivity=emissivity, ambient=AMBIENT)
    together = fh.Enclosure(emissivity={"outer": emissivity}, ambient=AMBIENT)
    model = fh.Model(
        length_unit="mm",
        temperature_unit="degC",
        geometry=fh.FinnedTube(
            inner_radius=BORE, outer_radius=RADIUS, pitch=gap + THICKNESS, outside_fins=fins
        ),
        materials={
            name: fh.Material(conductivity=CONDUCTIVITY) for name in ("tube", "outside_fins")
        },
        boundaries=boundaries if enclosed else [*boundaries, alone],
        enclosures=[together] if enclosed else [],
    )
    return fh.solve(model, tolerance=1e-3).heat_rates.inner


def compared(gap, emissivity, h):
    true, alone = (heat(gap, emissivity, h, enclosed) for enclosed in (True, False))
    return {"enclosure": true, "surroundings alone": alone, "too high": percent_above(alone, true)}


def draw(rows, gaps, emissivities, folder):
    figure, (vacuum, in_air, heats) = new_figure(1, 3)
    for axes, h, title in ((vacuum, 0, "In a vacuum"), (in_air, H, f"With h = {H:g} W/(m² K)")):
        for emissivity in emissivities:
            errors = values(rows[h, emissivity, gap]["too high"] for gap in gaps)
            axes.loglog(gaps, errors, "o-", label=f"emissivity {emissivity:g}")
        axes.set(ylabel="heat is too high by (%)", title=title)
    in_air.sharey(vacuum)
    for way, style in (("surroundings alone", "k--"), ("enclosure", "C0o-")):
        shed = values(rows[0, emissivities[0], gap][way] for gap in gaps)
        heats.semilogx(gaps, shed, style, label=way)
    heats.set(ylabel="heat (W/m)", title=f"In a vacuum, emissivity {emissivities[0]:g}", ylim=0)
    for axes in figure.axes:
        axes.set_xticks(gaps, [f"{gap:g}" for gap in gaps])
        axes.set_xticks([], minor=True)
        axes.set_xlabel("gap between fins (mm)")
    vacuum.legend()
    heats.legend()
    save(figure, folder, "radiating_fins")


def main(quick=False, folder=OUTPUT):
    gaps, emissivities = (GAPS[1::3], EMISSIVITIES[:1]) if quick else (GAPS, EMISSIVITIES)
    rows = {
        (h, emissivity, gap): compared(gap, emissivity, h)
        for h in (0, H)
        for emissivity in emissivities
        for gap in gaps
    }
    print_table(
        f"A metre of tube at {WALL:g} °C with fins {LENGTH:g} mm long, in a room at {AMBIENT:g} °C",
        [{"h": h, "emissivity": e, "gap (mm)": gap} | row for (h, e, gap), row in rows.items()],
    )
    draw(rows, gaps, emissivities, folder)
    return rows


if __name__ == "__main__":
    run(main, __doc__)
