"""Where does one-dimensional fin theory fail?"""

import numpy as np
from presenting import OUTPUT, exact, new_figure, percent_above, print_table, run, save, values

import femheat as fh
from femheat import analytic

ASPECT, RADIUS_RATIO = 10.0, 2.5


def error(biot_along, ratio):
    """How much more heat thin-fin theory gives, for Bi = h w/(2 k1) and K = k1/k2."""
    model = fh.fin_from_groups(
        aspect=ASPECT, biot=biot_along * ratio, conductivity_ratio=ratio, radius_ratio=RADIUS_RATIO
    )
    along = ASPECT / (4 * np.pi * RADIUS_RATIO)  # the k1 with which watts are Q, as in the model
    thin = analytic.thin_annular_fin(
        base_radius=RADIUS_RATIO,
        tip_radius=RADIUS_RATIO + 1,
        thickness=2 / ASPECT,
        conductivity=along,
        h=biot_along * along * ASPECT,
    )
    return percent_above(exact(thin.heat_rate), fh.solve(model, tolerance=1e-5).heat_rates.base)


def main(quick=False, folder=OUTPUT):
    steps = 1 if quick else 3  # to a decade
    biots, ratios = np.logspace(-3, 0, 3 * steps + 1), np.logspace(-1, 2, 3 * steps + 1)
    errors = {(biot, ratio): error(biot, ratio) for ratio in ratios for biot in biots}
    print_table(
        f"The heat of 1D theory above the true heat, for α = {ASPECT:g}, r_b/L = {RADIUS_RATIO}",
        [
            {"h w/(2 k1)": biot} | {f"K = {k:g}": errors[biot, k] for k in ratios[::steps]}
            for biot in biots[::steps]
        ],
    )

    figure, (chart, collapsed) = new_figure(1, 2)
    grid = np.reshape(values(errors.values()), (len(ratios), len(biots)))
    levels = np.log10([0.01, 0.1, 1, 10, 100])
    bands = chart.contourf(biots, ratios, np.log10(grid), levels, cmap="YlOrRd", extend="both")
    chart.contour(biots, ratios, np.log10(grid), levels, colors="k", linestyles="-", linewidths=0.6)
    chart.set(xscale="log", yscale="log", xlabel="h w/(2 k₁)", ylabel="K = k₁/k₂")
    figure.colorbar(bands, format=lambda level, _: f"{10**level:g} %")
    chart.set_title("1D theory's excess heat")
    for ratio, row in zip(ratios[::steps], grid[::steps], strict=True):
        collapsed.loglog(biots * ratio, row, "o-", markersize=3, label=f"K = {ratio:g}")
    collapsed.set(xlabel="Bi = h w/(2 k₂)", ylabel="excess (%)", title="Against the Bi across")
    collapsed.legend()
    save(figure, folder, "thin_fin_error")
    return errors


if __name__ == "__main__":
    run(main, __doc__)
