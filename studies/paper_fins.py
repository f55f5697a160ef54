"""Do Kowsary and Farahani's claims about orthotropic fins hold, in their figures 3 to 9?

docs/gallery.md cites the paper, which is known here at second hand.
"""

from functools import cache
from itertools import pairwise

import numpy as np
from presenting import (
    OUTPUT,
    derived,
    difference,
    exact,
    new_figure,
    percent_above,
    print_claims,
    print_table,
    run,
    save,
    values,
    verdict,
)
from scipy.optimize import brentq

import femheat as fh
from femheat import analytic

TAPERED = {"aspect": 2, "radius_ratio": 2.5, "tip_ratio": 0.2}
# The paper's words have no numbers. Here a change is notable from this many per cent.
NOTABLE = exact(5)
ASPECT = "aspect ratio α = 2L/w"
HEAT = "dimensionless heat rate Q"


@cache
def solved(**groups):
    return fh.solve(fh.fin_from_groups(**groups), tolerance=1e-5)


def shed(**groups):
    """Q, all that the fin sheds."""
    solution = solved(**groups)
    return derived(np.add, solution.heat_rates.base, solution.generation)


def draw(axes, places, curves, **labels):
    for key, curve in curves.items():
        axes.plot(places, values(curve), "o-", markersize=3, label=f"Bi = {key:g}")
    axes.set(**{"ylabel": HEAT} | labels)


def figures_3_and_4(corner_axes, heat_axes, biots, count):
    aspects = np.geomspace(0.5, 8, count)
    corners, heats, gaps, worst = {}, {}, [], {}
    for index, biot in enumerate(biots):
        solutions = [solved(aspect=aspect, biot=biot) for aspect in aspects]
        corners[biot] = [solution.probes.corner for solution in solutions]
        heats[biot] = [solution.heat_rates.base for solution in solutions]
        fin = {"length": 1, "thickness": 2 / aspects, "conductivity": aspects / 2}
        fin["h"] = biot * aspects**2 / 2
        series, thin = analytic.StraightFinSeries(**fin), analytic.thin_straight_fin(**fin)
        known = (corners, series.temperature(1, 1 / aspects)), (heats, series.heat_rates["base"])
        for found, sums in known:
            gaps += map(difference, found[biot], map(exact, *sums))
        worst[biot] = max(map(percent_above, map(exact, thin.heat_rate), heats[biot]), key=float)
        corner_axes.plot(aspects, thin.temperature(1), f"C{index}:")
        heat_axes.plot(aspects, thin.heat_rate, f"C{index}:")
    dotted = "\n(dotted: 1D theory)"
    title, theta = "Tip temperature of a straight fin" + dotted, "θ at the corner of the tip"
    draw(corner_axes, aspects, corners, xlabel=ASPECT, ylabel=theta, title=title)
    title = "Heat shed by a straight fin" + dotted
    draw(heat_axes, aspects, heats, xlabel=ASPECT, yscale="log", title=title)
    print_table("Figures 3 and 4", [{"Bi": b, "worst 1D error in Q": worst[b]} for b in biots])
    margins = [
        difference(NOTABLE, error) if biot < 1 else difference(error, NOTABLE)
        for biot, error in worst.items()
    ]
    return {
        "3, 4: the series is right": verdict(zero=gaps),
        "3, 4: 1D theory needs Bi far below 1": verdict(margins),
    }


def figure_5(axes, biots, count, film_fixed):
    """K rises with Bi_u fixed, as the groups have it, or with h and k1 fixed, as k2 falls."""
    ratios, reading = np.logspace(-2, 2, count), "h, k1 fixed" if film_fixed else "Bi_u fixed"
    heats = {
        biot: [
            shed(biot=biot * ratio if film_fixed else biot, conductivity_ratio=ratio, **TAPERED)
            for ratio in ratios
        ]
        for biot in biots
    }
    name = "Bi at K = 1" if film_fixed else "Bi"
    held = "h and k₁ fixed; Bi at K = 1" if film_fixed else "Bi fixed"
    labels = {"xlabel": "conductivity ratio K = k₁/k₂", "xscale": "log", "yscale": "log"}
    draw(axes, ratios, heats, title=f"Orthotropy in an annular fin\n({held})", **labels)
    changes = {
        biot: [percent_above(b, a) for a, b in pairwise(curve[:: count // 2])]
        for biot, curve in heats.items()
    }
    print_table(
        f"Figure 5, {reading}: the change in Q",
        [{name: b, "K from 0.01 to 1": c[0], "from 1 to 100": c[1]} for b, c in changes.items()],
    )
    falls = [difference(a, b) for curve in heats.values() for a, b in pairwise(curve)]
    margins = []
    for below, above in (changes[biot] for biot in biots if biot < 1):
        margins += [derived(np.add, below, NOTABLE), difference(below, above)]
    return {
        f"5, {reading}: Q falls as K rises": verdict(falls),
        f"5, {reading}: for Bi < 1, notably only at K > 1": verdict(margins),
    }


def figure_6_or_7(axes, biots, count, generation):
    amplitudes, number = np.linspace(0, 1, count), 7 if generation else 6
    groups = TAPERED | {"biot_tip": 0, "generation": generation}
    heats = {biot: [shed(biot=biot, amplitude=a, **groups) for a in amplitudes] for biot in biots}
    source = f"generation Q* = {generation:g}" if generation else "no generation"
    title = f"Uneven base temperature\n(annular fin, {source})"
    draw(axes, amplitudes, heats, xlabel="amplitude A of the cosine", title=title)
    bends = [
        derived(lambda a, b, c: a - 2 * b + c, *curve[start : start + 3])
        for curve in heats.values()
        for start in range(count - 2)
    ]
    claims = {f"{number}: Q is linear in A": verdict(zero=bends)}
    if generation:
        return claims
    effects = {
        measure: [compare(curve[-1], curve[0]) for curve in heats.values()]
        for measure, compare in {
            "in units of Q": difference,
            "relative to Q": percent_above,
        }.items()
    }
    print_table(
        "Figure 6: the change in Q from A = 0 to 1",
        [{"Bi": b} | {name: effects[name][i] for name in effects} for i, b in enumerate(biots)],
    )
    return claims | {
        f"6: A matters more at a larger Bi, {measure}": verdict(
            [difference(b, a) for a, b in pairwise(effect)]
        )
        for measure, effect in effects.items()
    }


def figure_8(axes, generations, count):
    def base(aspect, generation):
        solution = solved(aspect=aspect, biot=0.1, amplitude=0.23, generation=generation)
        return derived(float, solution.heat_rates.base)

    aspects, rows, margins = np.linspace(0.5, 8, count), [], []
    heats = {source: [base(aspect, source) for aspect in aspects] for source in generations}
    axes.axhline(0, color="grey", linewidth=0.8)
    for (source, curve), style in zip(heats.items(), ("-", "--", "-.", ":"), strict=False):
        axes.plot(aspects, values(curve), f"C1{style}", label=f"Q* = {source:g}")
    title = "Generation reverses the heat flow\n(straight fin, Bi = 0.1)"
    axes.set(xlabel=ASPECT, ylabel="Q entering through the base", title=title)
    axes.legend(fontsize="small")
    for source in generations:
        turn = brentq(lambda a, q: base(a, q).value, 0.5, 8, args=(source,), xtol=1e-4)
        below, above = base(turn - 1e-3, source), base(turn + 1e-3, source)
        margins += [derived(np.negative, below), above]
        rows.append({"Q*": source, "critical α": exact(turn, 1e-3)})
    print_table("Figure 8", rows)
    return {"8: the base's heat changes direction at a critical α": verdict(margins)}


def figure_9(axes, biots, count):
    """Bi is that of the tip's film, which stays as the film on the top and bottom rises."""
    ratios = np.geomspace(1, 10, count)
    heats = {biot: [shed(aspect=1, biot=biot * r, biot_tip=biot) for r in ratios] for biot in biots}
    title = "Faces cooled more than the tip\n(straight fin, Bi of the tip)"
    draw(axes, ratios, heats, xlabel="h on the faces / h on the tip", yscale="log", title=title)
    gains = [percent_above(curve[-1], curve[0]) for curve in heats.values()]
    print_table(
        "Figure 9: the change in Q from h_u/h_t = 1 to 10",
        [{"Bi": biot, "change": gain} for biot, gain in zip(biots, gains, strict=True)],
    )
    return {
        "9: h_u/h_t raises Q at a small Bi": verdict([difference(gains[0], NOTABLE)]),
        "9: it does less as Bi rises": verdict([difference(a, b) for a, b in pairwise(gains)]),
        "9: it does hardly anything at a large Bi": verdict([difference(NOTABLE, gains[-1])]),
    }


def main(quick=False, folder=OUTPUT):
    biots, count = ([0.01, 10.0], 3) if quick else ([0.01, 0.1, 1.0, 10.0], 9)
    figure, axes = new_figure(2, 4, size=(14, 7.4))
    axes = axes.ravel()
    verdicts = (
        figures_3_and_4(axes[0], axes[1], biots, count)
        | figure_5(axes[2], biots, count, film_fixed=False)
        | figure_5(axes[3], biots, count, film_fixed=True)
        | figure_6_or_7(axes[4], biots, min(count, 5), generation=0)
        | figure_6_or_7(axes[5], biots, min(count, 5), generation=1)
        | figure_8(axes[6], [1.0] if quick else [0.5, 1.0, 2.0, 4.0], count)
        | figure_9(axes[7], biots, count)
    )
    print_claims(verdicts)
    figure.suptitle("What sets the heat that a thick fin sheds, by Biot number Bi = h w/(2 k₂)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    save(figure, folder, "paper_fins")
    return verdicts


if __name__ == "__main__":
    run(main, __doc__)
