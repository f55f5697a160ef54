"""Which thickness of lagging costs least, counting both the lagging and the heat that is lost?"""

import numpy as np
from presenting import OUTPUT, new_figure, print_table, run, save
from scipy.interpolate import CubicSpline

import femheat as fh

THICKNESS = "geometry.layers.wool.thickness"
BORE_RADIUS, STEEL = 50, 6  # mm
# Round figures in any one currency. Put in your own.
HEAT_PRICES = (0.02, 0.05, 0.12)  # per kWh
HOURS = 8000  # in service each year
WOOL_PRICE = 1500  # per m³, fitted
CLADDING_PRICE = 60  # per m², fitted
ANNUITY = 0.15  # the part of the outlay that is charged to each year


def steam_line():
    """One metre of a line at 180 °C, in a hall at 20 °C."""
    layers = [fh.Layer(name="steel", thickness=STEEL), fh.Layer(name="wool", thickness=50)]
    return fh.Model(
        length_unit="mm",
        geometry=fh.Pipe(inner_radius=BORE_RADIUS, layers=layers),
        materials={"steel": fh.Material(conductivity=45), "wool": fh.Material(conductivity=0.045)},
        boundaries=[
            fh.Convection(on="inner", h=500, ambient=180),
            fh.Convection(on="outer", h=10, ambient=20),
        ],
    )


def yearly_cost(thickness, loss, heat_price):
    """Of one metre, for a thickness in mm and a loss in W."""
    inner, outer = (BORE_RADIUS + STEEL) / 1000, (BORE_RADIUS + STEEL + thickness) / 1000
    outlay = WOOL_PRICE * np.pi * (outer**2 - inner**2) + CLADDING_PRICE * 2 * np.pi * outer
    return ANNUITY * outlay + heat_price * HOURS * loss / 1000


def main(quick=False, folder=OUTPUT):
    """Gives the thickness in mm for a 50 °C skin, and the cheapest one at each price of heat."""
    model = steam_line()
    table = fh.sweep(model, {THICKNESS: np.geomspace(8, 250, 12 if quick else 40)})
    loss = CubicSpline(np.log(table[THICKNESS]), table["heat_rates.inner"])
    safe = fh.size(model, THICKNESS, (5, 100), {"surfaces.outer.max": 50}).found[THICKNESS]
    safe_mm = 1000 * safe.value

    figure, axes = new_figure(size=(7.5, 4.6))
    thicknesses, cheapest, rows = np.linspace(8, 250, 2421), {}, []
    for price in HEAT_PRICES:
        costs = yearly_cost(thicknesses, loss(np.log(thicknesses)), price)
        best, near = thicknesses[costs.argmin()], thicknesses[costs <= 1.05 * costs.min()]
        cheapest[price] = best
        rows.append(
            {
                "price of a kWh": price,
                "cheapest (mm)": f"{best:.0f}",
                "loss (W)": f"{loss(np.log(best)):.1f}",
                "cost a year": f"{costs.min():.1f}",
                "within 5 % (mm)": f"{near[0]:.0f} to {near[-1]:.0f}",
                "cost at 50 °C": f"{yearly_cost(safe_mm, loss(np.log(safe_mm)), price):.1f}",
            }
        )
        (line,) = axes.plot(thicknesses, costs, label=f"heat at {price:g} per kWh")
        axes.plot(best, costs.min(), "o", color=line.get_color())
        axes.annotate(f"{best:.0f} mm", (best, costs.min()), (-14, 8), textcoords="offset points")
    print_table(f"One metre of the line, whose skin is at 50 °C under {safe} of wool", rows)
    axes.axvline(safe_mm, color="0.4", linestyle="--", label="50 °C skin")
    axes.set(xlabel="thickness of wool (mm)", ylabel="cost of one metre for a year")
    axes.set(xlim=(0, 250), ylim=(0, 200), title="Economic thickness on a 180 °C steam line")
    axes.legend()
    save(figure, folder, "economic_thickness")
    return safe_mm, cheapest


if __name__ == "__main__":
    run(main, __doc__)
