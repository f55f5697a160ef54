"""A DXF drawing as a geometry: closed outlines are regions, and open lines are boundaries."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.errors import InputError
from femheat.geometry.cells.conformity import check_conforming
from femheat.geometry.cells.outline import Outline, edge_segments, name_edges, separate_pinches
from femheat.geometry.cells.raw_mesh import refuse_negative_radius
from femheat.geometry.coarse import CoarseMesh
from femheat.geometry.drawings.chains import Chains, join
from femheat.geometry.drawings.read_dxf import Sheet, read_dxf
from femheat.geometry.meshing.overlay import breadth, mesh_outlines
from femheat.geometry.segments import Place, Segment, check_outline, norm, traced
from femheat.model.fields import BareUnits
from femheat.model.sections import MAX_REGIONS, MAX_VERTICES, VOID, Drawing

# Points and lines this close, relative to the drawing's breadth, lie on each other.
_CLOSE = 1e-6
# A drawing with no unit that is broader than this many metres is probably in millimetres.
_TOO_BROAD = 30.0


class _OffOutline(InputError):
    """Lines that almost close do not lie on the body's outline."""


def mesh_drawing(drawing: Drawing, bare: BareUnits, size: float | None) -> CoarseMesh:
    """A conforming mesh of a drawing. Places in its messages are in the drawing's own unit."""
    edges = {name: edge_segments(edge, bare) for name, edge in drawing.edges.items()}
    assert isinstance(drawing.file.content, bytes)
    try:
        sheet = read_dxf(drawing.file.content, bare.metres(1.0), drawing.ignore)
        meshed = partial(_meshed, drawing=drawing, edges=edges, bare=bare, size=size)
        try:
            mesh, close = meshed(sheet)
        except _OffOutline:
            _refuse_border(sheet, meshed)
            raise
    except InputError as problem:
        raise InputError(f"{drawing.file.path.name}: {problem.reason}", "file") from None
    for name in edges.keys() & mesh.boundaries.keys():
        raise InputError("is also a layer of the drawing. Choose another name.", f"edges.{name}")
    return separate_pinches(name_edges(mesh, edges, close, bare.place), bare.place)


def _refuse_border(sheet: Sheet, meshed: Callable[[Sheet], object]) -> None:
    """Blame the broadest layer, if the drawing is sound without it."""
    border = max(sheet.layers, key=lambda name: breadth(sheet.layers[name]))
    others = sheet.layers.copy()
    del others[border]
    if not others or breadth(sheet.layers[border]) <= breadth([*chain(*others.values())]):
        return
    try:
        meshed(replace(sheet, layers=others))
    except InputError:
        return
    raise InputError(
        f"layer {border!r} surrounds the others and is read as a region, which puts the boundary "
        f'lines inside the body. If it is a sheet border, add ignore = ["{border}"] to [geometry].'
    )


def _meshed(
    sheet: Sheet,
    drawing: Drawing,
    edges: Mapping[str, Sequence[Segment]],
    bare: BareUnits,
    size: float | None,
) -> tuple[CoarseMesh, float]:
    """The mesh with the layers' boundaries, and the distance within which points are one."""

    def place(point: Floats) -> str:
        return BareUnits().place(point / sheet.unit)

    paths = [path for layer in sheet.layers.values() for path in layer]
    if not paths:
        raise InputError("has no lines on any visible layer of its model space.")
    if (count := sum(len(segment.points) - 1 for path in paths for segment in path)) > MAX_VERTICES:
        raise InputError(f"has {count} vertices; the limit is {MAX_VERTICES}. Simplify it.")
    whole = breadth(paths)
    close = _CLOSE * whole
    layers = {}
    for name, layer in sheet.layers.items():
        try:
            layers[name] = chains = join(layer, whole, close, place)
            if chains.loose and (chains.outlines or name.lower() == VOID):
                raise _gap(chains, place)
            for outline in chains.outlines:
                check_outline(outline, close, place)
                if drawing.axisymmetric:
                    refuse_negative_radius(traced(outline), close, place)
        except InputError as problem:
            raise InputError(f"layer {name!r}: {problem.reason}") from None

    outlines = [outline for chains in layers.values() for outline in chains.outlines]
    names = [VOID if n.lower() == VOID else n for n in layers for _ in layers[n].outlines]
    lines = {name: chains for name, chains in layers.items() if chains.loose}
    if not outlines:
        name = max(lines, key=lambda name: len(lines[name].loose), default="")
        gap = f" In layer {name!r}, {_gap(lines[name], place).reason}" if lines else ""
        raise InputError(f"has no closed outline.{gap}")
    if len(outlines) > MAX_REGIONS:
        raise InputError(f"has {len(outlines)} outlines; the limit is {MAX_REGIONS}. Simplify it.")
    named_edges = [segment for chains in lines.values() for segment in chains.loose]
    mesh = mesh_outlines(
        outlines,
        names,
        partial(_layer_of_pieces, np.array(names), place),
        named_edges
        + [segment for segments in edges.values() for segment in segments if segment.straight],
        axisymmetric=drawing.axisymmetric,
        extent=bare.metres(drawing.depth),
        size=size,
        tolerance=close,
        place=place,
    )
    check_conforming(mesh, place, "Snap the outlines of neighbouring layers to each other.")
    boundaries, notes = _boundaries(Outline(mesh, 2 * close), lines, place)
    notes += [f"layer {name!r} is frozen or off, and is left out." for name in sheet.hidden]
    notes += [
        f"layer {name!r}: {len(chains.healed)} small gaps were closed, the first at {place(spot)}."
        for name, chains in layers.items()
        for spot in chains.healed[:1]
    ]
    notes += [
        f"layer {name!r} is wholly covered by others, and is left out."
        for name in dict.fromkeys(names)
        if name not in (*mesh.regions, VOID)
    ]
    if not sheet.unit_stated and bare.length_unit == "m" and breadth(outlines) > _TOO_BROAD:
        notes.append(
            f"the drawing states no unit, so it is taken as {breadth(outlines):.4g} m across. "
            'If it is in millimetres, set length_unit = "mm".'
        )
    warnings = tuple(f"geometry.file: {note}" for note in notes)
    return replace(mesh, boundaries=boundaries, warnings=warnings), 2 * close


def _gap_lengths(chains: Chains) -> Floats:
    """The distance between each two free ends."""
    lengths = norm(chains.free_ends[:, None] - chains.free_ends)
    np.fill_diagonal(lengths, np.inf)
    return lengths


def _gap(chains: Chains, place: Place) -> InputError:
    lengths = _gap_lengths(chains)
    first, second = chains.free_ends[list(np.unravel_index(lengths.argmin(), lengths.shape))]
    return InputError(
        f"an outline does not close: there is a gap from {place(first)} to {place(second)}. "
        "Close it, or put lines that are no outline on a layer that geometry.ignore lists."
    )


def _boundaries(
    outline: Outline, lines: Mapping[str, Chains], place: Place
) -> tuple[dict[str, Integers], list[str]]:
    """The part of the outline that each layer of open lines lies on, and any warnings."""
    boundaries, notes = {}, []
    for name, chains in lines.items():
        edges, useful = outline.along(chains.loose)
        if not useful.all():
            # Lines that leave the outline and come back near their start are a broken region.
            length = sum(segment.length() for segment in chains.loose)
            if _gap_lengths(chains).min(axis=1).sum() / 2 < 0.4 * length:
                raise _OffOutline(f"layer {name!r}: {_gap(chains, place).reason}")
            stray = chains.loose[int(useful.argmin())].at(np.array(0.5))
            notes.append(
                f"layer {name!r}: the line through {place(stray)} neither closes nor lies on the "
                "outline, and is left out."
            )
        if edges.size:
            boundaries[name] = edges
    return boundaries, notes


def _layer_of_pieces(layers: np.ndarray, place: Place, inside: Flags, centres: Floats) -> list[str]:
    """The layer of each piece: that of the innermost outline round it, unless that is a hole."""
    counts = inside.T.astype(float) @ inside
    within = counts == np.diag(counts)[:, None]  # [a, b]: all of outline a is in outline b
    nested = within & ~within.T
    alike = layers[:, None] == layers
    original = ~np.tril(within & within.T & alike, -1).any(axis=1)  # a hatch repeats its outline
    solid = (nested & alike & original).sum(axis=1) % 2 == 0
    void = layers == VOID

    def innermost(outlines: Integers) -> Integers:
        found: Integers = outlines[~nested[np.ix_(outlines, outlines)].any(axis=0)]
        return found

    owners = []
    for row, centre in zip(inside, centres, strict=True):
        cut = solid[innermost(np.flatnonzero(row & void))].any()
        nearest = innermost(np.flatnonzero(row & (~void | cut)))
        names = list(dict.fromkeys(layers[nearest[solid[nearest]]].tolist())) or [VOID]
        if len(names) > 1 and VOID not in names:
            raise InputError(
                f"layers {names[0]!r} and {names[1]!r} both cover {place(centre)}, and neither is "
                "inside the other. Trim one of them."
            )
        owners.append(VOID if VOID in names else names[0])
    return owners
