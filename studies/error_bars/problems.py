"""The families of random problems.

Each takes a random generator, and gives a model's keys with the exact results by path.
An exact result is a number, or a pair of a number and a bound on its own error. The families
of `design` need several solves, and give a function that makes them.
"""

from studies.error_bars import fronts, records, stepped, volumes
from studies.error_bars.buildings import cavities, couplings
from studies.error_bars.design import sensitivities, sizings, sweeps
from studies.error_bars.enclosures import enclosures
from studies.error_bars.extensions import periodic, terms
from studies.error_bars.finite_fronts import under_films
from studies.error_bars.inner_lines import inner_lines
from studies.error_bars.library import library
from studies.error_bars.plug_flow import plug_flow
from studies.error_bars.regions import regions
from studies.error_bars.steady import corners, fins, layers, nonlinear, steps
from studies.error_bars.transient import melting, transients

# Each family, its share of the problems, and its tightest tolerance.
FAMILIES = {
    "layers": (layers, 0.36, 1e-7),
    "fins": (fins, 0.36, 1e-7),
    "nonlinear": (nonlinear, 0.08, 1e-7),
    "corners": (corners, 0.07, 1e-7),
    "steps": (steps, 0.03, 1e-7),
    "transients": (transients, 0.095, 1e-6),
    "melting": (melting, 0.005, 3e-4),
    "terms": (terms, 0.04, 1e-7),
    "periodic": (periodic, 0.02, 1e-7),
    "inner lines": (inner_lines, 0.02, 1e-6),
    "sweeps": (sweeps, 0.02, 1e-7),
    "sensitivities": (sensitivities, 0.02, 1e-6),
    "sizings": (sizings, 0.02, 1e-6),
    "library": (library, 0.02, 1e-7),
    "enclosures": (enclosures, 0.02, 1e-6),
    "cavities": (cavities, 0.02, 1e-7),
    "couplings": (couplings, 0.01, 1e-6),
    "stepped ramps": (stepped.ramps, 0.04, 1e-4),
    "stepped pulses": (stepped.pulses, 0.03, 1e-4),
    "stepped kinks": (stepped.kinks, 0.02, 1e-4),
    "radiating": (stepped.radiation, 0.05, 3e-5),
    "fire": (stepped.fire, 0.015, 1e-4),
    "boiling": (stepped.boiling, 0.04, 1e-4),
    "varying k": (stepped.varying_k, 0.015, 3e-4),
    "sharp fronts": (fronts.sharp_fronts, 0.007, 2e-3),
    "melting ranges": (fronts.melting_ranges, 0.008, 2e-3),
    "narrow peaks": (fronts.narrow_peaks, 0.005, 2e-3),
    "regions": (regions, 0.04, 1e-6),
    "3D spreading": (volumes.spreading, 0.015, 1e-3),
    "3D blocks": (volumes.blocks, 0.02, 2e-4),
    "3D spheres": (volumes.spheres, 0.015, 2e-4),
    "3D revolved": (volumes.revolved, 0.015, 5e-4),
    "3D extruded": (volumes.extruded, 0.025, 2e-4),
    "3D wedges": (volumes.wedges, 0.01, 5e-3),
    "plug flow": (plug_flow, 0.02, 1e-7),
    "ramps": (records.ramps, 0.025, 1e-7),
    "pulses": (records.pulses, 0.025, 1e-7),
    "sines": (records.sines, 0.025, 1e-7),
    "kinks": (records.kinks, 0.025, 1e-7),
    "logs": (records.logs, 0.025, 1e-7),
    "steady starts": (records.steady_starts, 0.025, 1e-7),
    "cycles": (records.cycles, 0.025, 1e-7),
    "stepped waves": (records.stepped_waves, 0.02, 1e-4),
    "stepped logs": (stepped.logs, 0.008, 1e-3),
    "stepped cycles": (stepped.cycles, 0.008, 3e-4),
    "many times": (stepped.many_times, 0.02, 3e-4),
    "fronts at many times": (fronts.many_times, 0.004, 5e-3),
    "fronts under films": (under_films, 0.005, 3e-3),
    "last of the melt": (fronts.last_of_the_melt, 0.015, 4e-3),
}
