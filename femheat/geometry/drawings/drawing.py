"""A DXF drawing as a geometry: closed outlines are regions, and open lines are boundaries."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.errors import FemheatWarning, InputError
from femheat.geometry.bundle import Bundle
from femheat.geometry.cells.contact import separate_pinches
from femheat.geometry.cells.outline import Outline, edge_segments, name_edges
from femheat.geometry.coarse import CoarseMesh
from femheat.geometry.drawings.chains import Chains
from femheat.geometry.drawings.plan import Plan, PointRule, plan_of
from femheat.geometry.drawings.read_dxf import read_dxf
from femheat.geometry.drawings.sheet import Figure, Sheet
from femheat.geometry.meshing.overlay import mesh_layout
from femheat.geometry.plane.gaps import heal, slivers
from femheat.geometry.plane.layout import Layout
from femheat.geometry.plane.near_misses import follow_outline
from femheat.geometry.plane.slips import Reach, Slip, with_slips
from femheat.geometry.segments import Place, Segment, breadth
from femheat.model.fields import BareUnits
from femheat.model.geometry.sections import VOID, Drawing

# Points and lines this close, relative to the drawing's breadth, lie on each other.
_CLOSE = 1e-6
# A drawing in metres that is broader than this is probably meant in millimetres.
_TOO_BROAD = 30.0

Edges = Mapping[str, Sequence[Segment]]


class _OffOutline(InputError):
    """Lines that almost close do not lie on the body's outline."""


def mesh_drawing(
    drawing: Drawing,
    bare: BareUnits,
    size: float | None,
    materials: Collection[str] = (),
    *,
    unit_stated: bool = False,
    used: Collection[str] = (),
    rest_is_used: bool = False,
) -> CoarseMesh:
    """A conforming mesh of a drawing. Places in its messages are in the drawing's own unit.

    `materials` are the names that have one, and `unit_stated` is whether `length_unit` is stated.
    `used` are the names that a condition acts on, and `rest_is_used` is whether the rest is one.
    """
    edges = {name: edge_segments(edge, bare) for name, edge in drawing.edges.items()}
    unit = BareUnits(drawing.unit).metres(1.0) if drawing.unit else None
    assert isinstance(drawing.file.content, bytes)
    try:
        sheet = read_dxf(drawing.file.content, unit, bare.metres(1.0), drawing.ignore, materials)
        meshed = partial(
            _meshed, drawing, edges, bare, size, materials, used, rest_is_used, sheet.unit
        )
        try:
            mesh, edges, close = meshed(sheet.figures)
        except _OffOutline:
            _refuse_border(sheet.figures, meshed)
            raise
    except InputError as problem:
        raise InputError(f"{drawing.file.path.name}: {problem.reason}", "file") from None
    notes = [FemheatWarning(note, code="drawing-file") for note in sheet.notes]
    if unit is None:
        notes += _doubts_of_unit(sheet, mesh, bare, unit_stated or bare.length_unit != "m")
    mesh = replace(
        mesh, warnings=(*mesh.warnings, *(note.under("geometry.file") for note in notes))
    )
    for name in edges.keys() & mesh.boundaries.keys():
        raise InputError("is also a layer of the drawing. Choose another name.", f"edges.{name}")
    try:
        named = name_edges(mesh, edges, close, bare.place)
    except InputError as problem:  # a slip may be why an edge finds no outline
        texts = [str(warning).partition(": ")[2] for warning in mesh.warnings]
        raise InputError(" Note: ".join([problem.reason, *texts]), problem.path) from None
    return separate_pinches(named, bare.place)


def _doubts_of_unit(
    sheet: Sheet, mesh: CoarseMesh, bare: BareUnits, is_stated: bool
) -> list[FemheatWarning]:
    """A warning with both sizes, if the drawing may be meant in another unit than it is read in."""
    across, stated = float(np.ptp(mesh.points, axis=0).max()), bare.metres(1.0)
    if is_stated and not np.isclose(sheet.unit, stated, rtol=1e-4, atol=0):
        return [
            FemheatWarning(
                f"the unit in its header ($INSUNITS) makes the body {across:.4g} m across, and "
                f'that is what is used. In length_unit = "{bare.length_unit}" it would be '
                f"{across * stated / sheet.unit:.4g} m. Set geometry.unit to say which is right.",
                code="length-unit",
            )
        ]
    if not is_stated and sheet.unit == 1 and across > _TOO_BROAD:
        says = "its header says metres" if sheet.header_unit else "the drawing states no unit"
        key = "geometry.unit" if sheet.header_unit else "length_unit"
        return [
            FemheatWarning(
                f"{says}, so it is taken as {across:.4g} m across. If it is in millimetres, set "
                f'{key} = "mm".',
                code="length-unit",
            )
        ]
    return []


def _refuse_border(figures: list[Figure], meshed: Callable[[list[Figure]], object]) -> None:
    """Blame the broadest layer, if the drawing is sound without it."""
    layers: dict[str, list[list[Segment]]] = {}
    for figure in figures:
        layers.setdefault(figure.layer, []).extend(figure.paths)
    border = max(layers, key=lambda name: breadth(layers[name]))
    others = [figure for figure in figures if figure.layer != border]
    if not others or breadth(layers[border]) <= _breadth(others):
        return
    try:
        meshed(others)
    except InputError:
        return
    raise InputError(
        f"layer {border!r} surrounds the others and is read as a region, which puts the boundary "
        f'lines inside the body. If it is a sheet border, add ignore = ["{border}"] to [geometry].'
    )


def _breadth(figures: Sequence[Figure]) -> float:
    return breadth([path for figure in figures for path in figure.paths])


def _meshed(
    drawing: Drawing,
    edges: Edges,
    bare: BareUnits,
    size: float | None,
    materials: Collection[str],
    used: Collection[str],
    rest_is_used: bool,
    unit: float,
    figures: list[Figure],
) -> tuple[CoarseMesh, dict[str, list[Segment]], float]:
    """The mesh with the layers' boundaries, the `edges` as they lie on it, and how closely."""

    def place(point: Floats) -> str:
        return BareUnits().place(point / unit)

    if not figures:
        raise InputError("has no lines on any visible layer of its model space.")
    snap = None if drawing.snap is None else bare.metres(drawing.snap)
    reach = Reach(_breadth(figures), snap, rest_is_used)
    close = _CLOSE * reach.breadth
    plan = plan_of(figures, reach.healed, close, place, is_network=bool(drawing.regions))
    regions = {loop.layer for loop in plan.loops}
    lines = {name: chains for name, chains in plan.lines.items() if name not in regions}
    named = {f"layer {name}": chains.loose for name, chains in lines.items()}
    named |= {f"edge {name}": list(segments) for name, segments in edges.items()}

    layout = _layout(plan, drawing, bare, materials)
    # Notes and centre lines may reach far beyond the body, whose size is the measure of a slip.
    if len(body := layout.network.only(layout.is_outline).edges):
        reach = replace(reach, breadth=breadth([body.segments]))
    # In a network, a layer with no condition may hold mere walls.
    walls = {f"layer {name}" for name in lines if drawing.regions and name not in used}
    all_named = Bundle([line for key, own in named.items() if key not in walls for line in own])
    layout, slips = heal(layout, all_named, reach)
    slips = [*plan.slips, *slips, *slivers(layout, reach), *_doubtful_faces(plan, layout, reach)]
    named, misses = follow_outline(layout, named, reach)
    slips += [replace(miss, name=miss.name.partition(" ")[2]) for miss in misses]
    courses = {name: named[f"layer {name}"] for name in lines}
    edges = {name: named[f"edge {name}"] for name in edges}

    layers = dict.fromkeys(figure.layer for figure in figures)
    mesh = mesh_layout(
        layout,
        [*(region.name for region in drawing.regions), *layers],
        [segment for segments in courses.values() for segment in segments]
        + [segment for segments in edges.values() for segment in segments if segment.straight],
        axisymmetric=drawing.axisymmetric,
        extent=bare.metres(drawing.depth),
        size=size,
        place=place,
    )
    boundaries, notes = _boundaries(mesh, plan, courses, is_network=bool(drawing.regions))
    notes += [
        FemheatWarning(
            f"layer {name!r} is wholly covered by others, and is left out.", code="covered-region"
        )
        for name in layers
        if name in regions - {VOID, *mesh.regions} and not drawing.regions
    ]
    warnings = tuple(note.under("geometry.file") for note in notes)
    mesh = replace(mesh, boundaries=boundaries, warnings=warnings)
    return with_slips(mesh, slips, place, unit), edges, 2 * close


def _layout(plan: Plan, drawing: Drawing, bare: BareUnits, materials: Collection[str]) -> Layout:
    """The faces, named by points if the model has any and otherwise by their layers."""
    layers = plan.layer_rule(drawing.order)
    if drawing.regions:
        names = [region.name for region in drawing.regions]
        points = np.array([[bare.metres(x) for x in region.point] for region in drawing.regions])
        return plan.layout(PointRule(layers, materials, names, points, plan.place))
    outlined = {VOID, *(loop.layer for loop in plan.loops if not loop.fill)}
    for name in sorted(outlined & plan.lines.keys()):
        # A line along a side of an outline is that side, drawn twice.
        own = zip(plan.outlines, plan.loops, strict=True)
        sides = Bundle([side for outline, loop in own if loop.layer == name for side in outline])
        along = np.concatenate([line.at(np.linspace(0, 1, 9)) for line in plan.lines[name].loose])
        if not sides.holds(along, 2 * plan.close).all():
            raise InputError(f"layer {name!r}: {_gap(plan.lines[name], plan.place)}")
    if not plan.loops:
        name = max(plan.lines, key=lambda name: len(plan.lines[name].loose), default="")
        gap = f" In layer {name!r}, {_gap(plan.lines[name], plan.place)}" if plan.lines else ""
        raise InputError(f"has no closed outline.{gap}")
    return plan.layout(layers)


def _doubtful_faces(plan: Plan, layout: Layout, reach: Reach) -> list[Slip]:
    """The faces that nothing names, and the specks that two layers claim. More is refused."""
    network, slips = layout.network, []
    for face, rivals in layout.owners.disputes.items():
        width, thinnest = network.thicknesses[face], layout.path_thicknesses[list(rivals)].min()
        if width > reach.healed or not reach.allows(width, thinnest):
            first, second = (plan.loops[loop].layer for loop in rivals)
            raise InputError(
                f"layers {first!r} and {second!r} both cover {plan.place(network.point_in(face))}, "
                "and neither is inside the other. Trim one of them, or say which is on top, as in "
                f'order = ["{first}", "{second}"] in [geometry].'
            )
        slips.append(Slip("overlap", network.point_in(face), width))
    if isinstance(layout.rule, PointRule):
        slips += [Slip("unnamed face", network.point_in(face)) for face in layout.rule.unnamed]
    else:
        slips += _notches(plan, layout)
    return slips


def _notches(plan: Plan, layout: Layout) -> list[Slip]:
    """The holes that run along their own layer's outline. In CAD they look like parts of it."""
    faces, layers = layout.network.faces, {}
    bare = {n for n, loop in enumerate(plan.loops) if loop.layer != VOID and not loop.fill}
    is_open = ~layout.is_solid & ~np.repeat(layout.is_outline, 2)
    for half in np.flatnonzero(is_open).tolist():
        around = layout.inside[faces[half]]
        own = [plan.loops[n].layer for n in around & layout.sources[half // 2] & bare]
        if len(set(own)) < len(own) and around <= bare:
            layers[int(faces[half])] = max(own, key=own.count)
    return [Slip("notch", layout.network.point_in(f), name=name) for f, name in layers.items()]


def _gap(chains: Chains, place: Place) -> str:
    first, second = map(place, chains.narrowest_gap())
    where = f"there is a gap from {first} to {second}" if first != second else f"it ends at {first}"
    return (
        f"an outline does not close: {where}. Close it, set geometry.snap, or put lines that are "
        "no outline on a layer that geometry.ignore lists. If the regions are the faces of a "
        "network of lines, name each by a point in geometry.regions."
    )


def _boundaries(
    mesh: CoarseMesh, plan: Plan, courses: Edges, is_network: bool
) -> tuple[dict[str, Integers], list[FemheatWarning]]:
    """The facets that each layer of open lines lies on, and any warnings."""
    outline, inner = (Outline(mesh, 2 * plan.close, between) for between in (False, True))
    boundaries, notes = {}, []
    for name, segments in courses.items():
        facets, useful = outline.along(segments)
        between, is_inner = inner.along(segments)
        is_broken = plan.lines[name].almost_closes()
        if not facets.size and is_inner.all() and not is_broken:
            facets, useful = between, is_inner
        if not useful.all() and not is_network:
            # Lines that leave the outline and come back near their start are a broken region.
            if is_broken:
                raise _OffOutline(f"layer {name!r}: {_gap(plan.lines[name], plan.place)}")
            stray = segments[int(useful.argmin())].at(np.array(0.5))
            notes.append(
                FemheatWarning(
                    f"layer {name!r}: the line through {plan.place(stray)} neither closes nor lies "
                    "on the outline, and is left out.",
                    code="boundary-misses",
                )
            )
        if facets.size:
            boundaries[name] = facets
    return boundaries, notes
