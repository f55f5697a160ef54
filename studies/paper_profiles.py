"""Do annular fins' profiles rank as Kowsary and Farahani say, in their figures 10 and 11?

docs/gallery.md cites the paper, which is known here at second hand.
"""

from functools import cache
from itertools import pairwise

import numpy as np
from presenting import (
    OUTPUT,
    derived,
    difference,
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

TAPER = ("power", 1)
# In the order in which the paper has Q rise. Both families start from the straight taper.
FAMILIES = {
    "10": [TAPER, *(("power", n) for n in (2, 3, 4))],
    "11": [TAPER, *(("offset_power", n) for n in (0.75, 0.5, 0.25))],
}
THICKNESS = {"10": "a (r − b)ⁿ", "11": "a rⁿ + b"}
CLAIMS = {"10": "Q rises with n in a (r − b)ⁿ", "11": "Q rises as n falls in a rⁿ + b"}


def fin(profile, length=1.0, **groups):
    """The paper's fin. Another length leaves the material, the film and Q's scale as they are."""
    model = fh.fin_from_groups(
        aspect=1,
        radius_ratio=1,
        tip_ratio=0.1,
        profile=dict(zip(("type", "exponent"), profile, strict=True)),
        **groups,
    )
    return model.with_values({"geometry.tip_radius": 1 + length, "probes": None})


def volume(profile, length=1.0):
    """A fin that generates 1 W/m³ generates its volume."""
    changes = {"materials.fin.generation": 1, "solve.fixed": {"order": 6}}
    return fh.solve(fin(profile, length, biot=1).with_values(changes)).generation.value


@cache
def matched_length(profile):
    """The length at which a profile has the straight taper's volume."""
    wanted = volume(TAPER)
    return brentq(lambda length: volume(profile, length) - wanted, 0.5, 2, xtol=1e-10)


@cache
def heat(profile, equal, biot, ratio):
    """Q, at an equal "length" or an equal "volume"."""
    length = matched_length(profile) if equal == "volume" else 1.0
    model = fin(profile, length, biot=biot, conductivity_ratio=ratio)
    return derived(float, fh.solve(model, tolerance=1e-5).heat_rates.base)


def gains(profile, equal, biot, ratios):
    return [percent_above(*(heat(p, equal, biot, k) for p in (profile, TAPER))) for k in ratios]


def main(quick=False, folder=OUTPUT):
    biots = [0.1, 10.0] if quick else [0.01, 0.1, 1.0, 10.0]
    ratios = [0.1, 10.0] if quick else np.logspace(-1, 1, 5)
    families = {number: profiles[:: 3 if quick else 1] for number, profiles in FAMILIES.items()}
    figure, axes = new_figure(2, 2, sharex=True)
    verdicts, rows = {}, []
    for (number, profiles), pair in zip(families.items(), axes, strict=True):
        for equal, one in zip(("length", "volume"), pair, strict=True):
            for index, biot in enumerate(biots):
                rises = [
                    difference(heat(later, equal, biot, k), heat(earlier, equal, biot, k))
                    for earlier, later in pairwise(profiles)
                    for k in ratios
                ]
                claim = f"{number}, equal {equal}, Bi = {biot:g}: {CLAIMS[number]}"
                verdicts[claim] = verdict(rises)
                for profile, style in zip(profiles[:0:-1], ("-", "--", ":"), strict=False):
                    label = f"Bi = {biot:g}" if style == "-" else None
                    found = values(gains(profile, equal, biot, ratios))
                    one.semilogx(ratios, found, f"C{index}{style}", label=label)
            key = "n = 4 (—), 3 (- -), 2 (···)" if number == "10" else "n = ¼ (—), ½ (- -), ¾ (···)"
            one.axhline(0, color="grey", linewidth=0.8)
            one.set_title(f"Thickness {THICKNESS[number]}, at equal {equal}\n{key}")
            one.set(xlabel="conductivity ratio K = k₁/k₂", ylabel="heat above the taper's (%)")
        rows += [
            {
                "profile": "{}, n = {}".format(*profile),
                "volume over the taper's": volume(profile) / volume(TAPER),
                "Q at equal length": heat(profile, "length", 0.1, 1.0),
                "matched length": matched_length(profile),
                "Q at equal volume": heat(profile, "volume", 0.1, 1.0),
            }
            for profile in profiles[bool(rows) :]
        ]
    print_table("The profiles at Bi = 0.1 and K = 1", rows)
    print_claims(verdicts)
    figure.suptitle("Annular fins with concave profiles, against a straight taper")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    save(figure, folder, "paper_profiles")
    return verdicts


if __name__ == "__main__":
    run(main, __doc__)
