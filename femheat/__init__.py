"""Heat conduction by finite elements, with error bars that hold.

Names are imported when they are first used, so that `femheat --help` starts at once and
`femheat.analytic` needs no mesher.
"""

from typing import TYPE_CHECKING

from femheat.version import __version__ as __version__

__all__ = [
    "Air",
    "AnnularFin",
    "BestFin",
    "Cad",
    "Component",
    "Contact",
    "Convection",
    "Convergence",
    "Custom",
    "Drawing",
    "Enclosure",
    "Estimate",
    "FemheatError",
    "FemheatWarning",
    "FinnedTube",
    "Fit",
    "Fluid",
    "Flux",
    "Formula",
    "InputError",
    "Layer",
    "Material",
    "Melting",
    "Mesh",
    "Model",
    "Periodic",
    "Pipe",
    "Radiation",
    "Region",
    "RegionPoint",
    "Section",
    "SetupError",
    "Sizing",
    "Solid",
    "Solution",
    "SolveError",
    "Sphere",
    "StraightFin",
    "Table",
    "Temperature",
    "Term",
    "ThermalBridge",
    "Times",
    "Transient",
    "Uncertainty",
    "Vapour",
    "Verification",
    "Vessel",
    "Wall",
    "analytic",
    "convergence",
    "fin_from_groups",
    "fit",
    "load",
    "load_solution",
    "optimize_fin",
    "sensitivities",
    "show",
    "size",
    "solve",
    "sweep",
    "time_to_reach",
    "uncertainty",
    "verify",
]

if TYPE_CHECKING:
    from femheat import analytic
    from femheat.errors import FemheatError, FemheatWarning, InputError, SetupError, SolveError
    from femheat.model.bridge import ThermalBridge
    from femheat.model.conditions import Air, Convection, Flux, Periodic, Radiation, Temperature
    from femheat.model.enclosures import Enclosure
    from femheat.model.geometry.sections import Custom, Drawing, Mesh, Region, RegionPoint, Section
    from femheat.model.geometry.shapes import (
        AnnularFin,
        FinnedTube,
        Layer,
        Pipe,
        Sphere,
        StraightFin,
        Vessel,
        Wall,
    )
    from femheat.model.geometry.solids import Cad, Solid
    from femheat.model.model import Model, load
    from femheat.model.physics import Component, Contact, Fluid, Material, Melting, Term, Vapour
    from femheat.model.transient import Times, Transient
    from femheat.model.values import Formula, Table
    from femheat.output.pictures.show import show
    from femheat.results.estimate import Estimate
    from femheat.solution import Solution, load_solution, solve
    from femheat.study.best_fin.optimize import optimize_fin
    from femheat.study.best_fin.result import BestFin
    from femheat.study.convergence.result import Convergence
    from femheat.study.convergence.run import convergence
    from femheat.study.fin_groups import fin_from_groups
    from femheat.study.fitting.result import Fit
    from femheat.study.fitting.run import fit
    from femheat.study.reaching import time_to_reach
    from femheat.study.sensitivity import sensitivities
    from femheat.study.sizing.result import Sizing
    from femheat.study.sizing.run import size
    from femheat.study.sweep.run import sweep
    from femheat.study.uncertainty.result import Uncertainty
    from femheat.study.uncertainty.run import uncertainty
    from femheat.verification import verify
    from femheat.verification.report import Verification
else:
    _HOMES = {
        "errors": "FemheatError FemheatWarning InputError SetupError SolveError",
        "model.conditions": "Air Convection Flux Periodic Radiation Temperature",
        "model.enclosures": "Enclosure",
        "model.model": "Model load",
        "model.physics": "Component Contact Fluid Material Melting Term Vapour",
        "model.geometry.sections": "Custom Drawing Mesh Region RegionPoint Section",
        "model.bridge": "ThermalBridge",
        "model.transient": "Times Transient",
        "model.geometry.shapes": "AnnularFin FinnedTube Layer Pipe Sphere StraightFin Vessel Wall",
        "model.geometry.solids": "Cad Solid",
        "model.values": "Formula Table",
        "results.estimate": "Estimate",
        "output.pictures.show": "show",
        "solution": "Solution load_solution solve",
        "study.best_fin.optimize": "optimize_fin",
        "study.best_fin.result": "BestFin",
        "study.convergence.result": "Convergence",
        "study.convergence.run": "convergence",
        "study.fin_groups": "fin_from_groups",
        "study.fitting.result": "Fit",
        "study.fitting.run": "fit",
        "study.reaching": "time_to_reach",
        "study.sensitivity": "sensitivities",
        "study.sizing.result": "Sizing",
        "study.sizing.run": "size",
        "study.sweep.run": "sweep",
        "study.uncertainty.result": "Uncertainty",
        "study.uncertainty.run": "uncertainty",
        "verification": "verify",
        "verification.report": "Verification",
    }

    def __getattr__(name):
        from importlib import import_module

        if name == "analytic":
            return import_module("femheat.analytic")
        for home, names in _HOMES.items():
            if name in names.split():
                globals()[name] = getattr(import_module(f"femheat.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'femheat' has no attribute {name!r}")

    def __dir__():
        return [*__all__, "__version__"]
