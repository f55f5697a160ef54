"""Closed forms and series of heat conduction.

Arguments are plain numbers or arrays in SI units, and broadcast as in numpy. Temperatures are in
°C or K throughout. A boundary's heat rate is in watts, positive into the body. Nothing here is
shared with the finite elements, so each can check the other.
"""

from femheat.analytic._conditions import Film, Fixed, Flux
from femheat.analytic._estimate import Estimate
from femheat.analytic._fin_series import AnnularFinSeries, StraightFinSeries
from femheat.analytic._insulation import break_even_thickness, critical_radius
from femheat.analytic._kirchhoff import Kirchhoff
from femheat.analytic._layers import (
    Layer,
    LayeredBody,
    layered_cylinder,
    layered_sphere,
    layered_wall,
)
from femheat.analytic._neumann import Neumann
from femheat.analytic._periodic import MassiveLayer, PeriodicWall, periodic_wall
from femheat.analytic._plate import Plate
from femheat.analytic._radiation import nested_cylinders, nested_spheres
from femheat.analytic._resistances import (
    cylinder_resistance,
    eccentric_pipe_shape_factor,
    film_resistance,
    sphere_resistance,
    wall_resistance,
)
from femheat.analytic._rod import Rod
from femheat.analytic._tank import StirredFluid, TankHistory, TankWall, jacketed_tank
from femheat.analytic._thin_fins import (
    FinnedTube,
    Fins,
    ThinFin,
    overall_surface_efficiency,
    thin_annular_fin,
    thin_straight_fin,
)
from femheat.analytic._transient import TransientSeries

__all__ = [
    "AnnularFinSeries",
    "Estimate",
    "Film",
    "FinnedTube",
    "Fins",
    "Fixed",
    "Flux",
    "Kirchhoff",
    "Layer",
    "LayeredBody",
    "MassiveLayer",
    "Neumann",
    "PeriodicWall",
    "Plate",
    "Rod",
    "StirredFluid",
    "StraightFinSeries",
    "TankHistory",
    "TankWall",
    "ThinFin",
    "TransientSeries",
    "break_even_thickness",
    "critical_radius",
    "cylinder_resistance",
    "eccentric_pipe_shape_factor",
    "film_resistance",
    "jacketed_tank",
    "layered_cylinder",
    "layered_sphere",
    "layered_wall",
    "nested_cylinders",
    "nested_spheres",
    "overall_surface_efficiency",
    "periodic_wall",
    "sphere_resistance",
    "thin_annular_fin",
    "thin_straight_fin",
    "wall_resistance",
]
