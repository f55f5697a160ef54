"""What release 0.1.0 put into a sweep's fingerprint, so that its files go on resuming.

This is a record of that release. Nothing is added to it, and it does not follow a module's move.
"""

# The keys that each class of a model had, in their order.
KEYS = {
    "Air": "on name type ambient wind emissivity orientation shape size",
    "AnnularFin": "base_thickness tip_thickness profile type base_radius tip_radius",
    "CircularEdge": "circle",
    "Component": "name fraction molar_mass molar_heat latent_heat",
    "Contact": "between resistance name",
    "Convection": "on name type h resistance ambient fluid",
    "Custom": "coordinates depth type build kernel",
    "Drawing": "coordinates depth type file edges ignore",
    "FinnedTube": "type inner_radius outer_radius pitch length inside_fins outside_fins",
    "Fixed": "order size refinements steps",
    "Flanking": "length u_value layers",
    "FlankingLayer": "thickness conductivity",
    "Fluid": "volume density specific_heat components flow inlet initial power vapour",
    "Flux": "on name type value power",
    "Formula": "formula",
    "Layer": "name thickness",
    "Material": "conductivity angle axes generation power density specific_heat",
    "Mesh": "coordinates depth type file",
    "Model": (
        "format title length_unit temperature_unit geometry materials boundaries contacts fluids "
        "transient probes thermal_bridge solve"
    ),
    "Pipe": "layers type inner_radius length",
    "Profile": "type exponent thicknesses",
    "Radiation": "on name type emissivity ambient",
    "Region": "name rectangle polygon circle",
    "Section": "coordinates depth type regions edges",
    "Solve": "tolerance max_unknowns fixed",
    "Sphere": "layers type inner_radius",
    "StraightFin": "base_thickness tip_thickness profile type length depth",
    "Table": "table of",
    "Temperature": "on name type value",
    "ThermalBridge": "inside outside length flanking",
    "Transient": "initial times",
    "TubeFins": "length thickness",
    "Vapour": "mass_flow temperature components",
    "Vessel": "layers type inner_radius height",
    "Wall": "layers type height depth",
}

# What it kept of a table's file.
TABLE_ATTRIBUTES = ("rows", "argument_unit", "value_unit")

# Where it defined each name that a user's function or a model could refer to, below `femheat`.
HOMES = {
    "errors": "FemheatError FemheatWarning InputError SetupError SolveError",
    "model.conditions": "Air Convection Flux Radiation Temperature",
    "model.model": "Model load",
    "model.physics": "Component Contact Fluid Material Vapour",
    "model.sections": "Custom Drawing Mesh Region Section",
    "model.settings": "ThermalBridge Transient",
    "model.shapes": "AnnularFin FinnedTube Layer Pipe Sphere StraightFin Vessel Wall",
    "model.tables": "TableData",
    "model.values": "Formula Table",
    "results.estimate": "Estimate",
    "results.pictures.show": "show",
    "results.solution": "Solution",
    "results.solving": "solve",
    "study.best_fin.optimize": "optimize_fin",
    "study.best_fin.result": "BestFin",
    "study.convergence.result": "Convergence",
    "study.convergence.run": "convergence",
    "study.fin_groups": "fin_from_groups",
    "study.reaching": "time_to_reach",
    "study.sensitivity": "sensitivities",
    "study.sizing.result": "Sizing",
    "study.sizing.run": "size",
    "study.sweep.run": "sweep",
    "study.verification.report": "Verification",
    "study.verification.suite": "verify",
}
