"""The segments on each layer of a DXF drawing, read by ezdxf."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np

from femheat.errors import InputError, suggest
from femheat.files import temporary_copy
from femheat.geometry.cells.raw_mesh import in_plane
from femheat.geometry.segments import Segment, Spline, norm
from femheat.model.sections import MAX_VERTICES

# What only labels a drawing. Anything else is read or refused, never dropped.
_ANNOTATION = (
    *("TEXT", "MTEXT", "ATTDEF", "ATTRIB", "TOLERANCE", "ACAD_TABLE", "LEADER", "MLEADER"),
    *("MULTILEADER", "DIMENSION", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION", "POINT", "XLINE"),
    *("RAY", "VIEWPORT", "IMAGE", "WIPEOUT", "PDFUNDERLAY", "OLE2FRAME"),
)
_MOST_ENTITIES = 20 * MAX_VERTICES
_DEEPEST_BLOCK = 20
_TEXT_BOX = 8  # flags a loop that only keeps a hatch clear of a label
# Metres in the unit that each value of $INSUNITS stands for.
_UNITS = {1: 0.0254, 2: 0.3048, 3: 1609.344, 4: 1e-3, 5: 1e-2, 6: 1.0, 7: 1e3, 8: 2.54e-8}
_UNITS |= {9: 2.54e-5, 10: 0.9144, 11: 1e-10, 12: 1e-9, 13: 1e-6, 14: 0.1, 15: 10.0, 16: 100.0}
_UNITS |= {21: 1200 / 3937, 22: 100 / 3937, 23: 3600 / 3937}

# Without a handler, ezdxf's remarks on a file would go to the terminal.
logging.getLogger("ezdxf").addHandler(logging.NullHandler())


@dataclass
class Sheet:
    """A drawing, in metres."""

    unit: float
    unit_stated: bool
    # Each layer's paths. A path is the segments of one entity, or of one loop of a hatch.
    layers: defaultdict[str, list[list[Segment]]] = field(default_factory=lambda: defaultdict(list))
    hidden: dict[str, None] = field(default_factory=dict)  # layers that are frozen or off


def read_dxf(content: bytes, default_unit: float, ignored: Collection[str]) -> Sheet:
    """The model space of a drawing but for the ignored layers, with its blocks put in place."""
    from ezdxf.filemanagement import readfile
    from ezdxf.lldxf.const import DXFError
    from ezdxf.lldxf.encoding import decode_dxf_unicode

    try:
        with temporary_copy("drawing.dxf", content) as path:
            document = readfile(path)
    except Exception:  # ezdxf fails in every way on a damaged file
        raise InputError("is not a DXF drawing, or is damaged. Save it again as DXF.") from None
    code = document.units
    if code and code not in _UNITS:
        raise InputError(f"states an unknown unit ($INSUNITS is {code}). Set its unit in CAD.")
    sheet = Sheet(_UNITS.get(code, default_unit), bool(code))
    reader = _Reader(sheet, document, ignored)
    try:
        reader.read(document.modelspace(), "0", [])
    except InputError:
        raise
    except (DXFError, ValueError, ArithmeticError, IndexError) as problem:
        raise InputError(f"has a damaged entity ({problem}). Audit it in CAD.") from None
    known = [decode_dxf_unicode(name) for name in reader.spellings.values()]
    for name in ignored:
        if name.lower() not in map(str.lower, known):
            raise InputError(f"has no layer {name!r} to ignore. {suggest(name, known)}")
    if reader.corners:
        in_plane(np.array(reader.corners), np.arange(len(reader.corners)))
    return sheet


class _Reader:
    def __init__(self, sheet: Sheet, document: Any, ignored: Collection[str]) -> None:
        self.sheet, self.entities = sheet, 0
        self.ignored = {name.lower() for name in ignored}
        self.corners: list[tuple[float, float, float]] = []
        self.table = {layer.dxf.name.lower(): layer for layer in document.layers}
        self.spellings = {key: layer.dxf.name for key, layer in self.table.items()}

    def read(self, entities: Iterable[Any], inherited: str, placings: list[Any]) -> None:
        """`placings` are the matrices of the blocks that hold the entities, innermost first."""
        from ezdxf.lldxf.encoding import decode_dxf_unicode

        for entity in entities:
            self.entities += 1
            if self.entities > _MOST_ENTITIES or len(placings) > _DEEPEST_BLOCK:
                raise InputError("holds too many entities, or blocks too deep. Simplify it.")
            kind = entity.dxftype()
            if kind in _ANNOTATION:
                continue
            # In a block, layer 0 stands for the layer that the block is put on.
            own = entity.dxf.layer if entity.dxf.is_supported("layer") else "0"
            layer = inherited if own == "0" else self.spellings.setdefault(own.lower(), own)
            entry = self.table.get(layer.lower())
            block = entity.block() if kind == "INSERT" else None
            is_held = block is not None and not block.block_record.is_xref
            # A block on an ignored layer may still hold entities on other layers.
            if decode_dxf_unicode(layer).lower() in self.ignored and not is_held:
                continue
            if entry is not None and (entry.is_frozen() or (entry.is_off() and kind != "INSERT")):
                self.sheet.hidden[layer] = None
            elif kind == "INSERT":
                if block is None or not is_held:
                    raise InputError(
                        f"does not hold its block {entity.dxf.name!r}. Bind it in CAD."
                    )
                for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                    self.read(block, layer, [copy.matrix44(), *placings])
            else:
                for path in _paths(entity, layer):
                    segments = [s for part in path for s in self._segments(part, placings)]
                    if segments:
                        self.sheet.layers[decode_dxf_unicode(layer)].append(segments)

    def _segments(self, entity: Any, placings: list[Any]) -> Iterator[Segment]:
        from ezdxf.math import BSpline, ConstructionEllipse, Matrix44

        matrix = Matrix44.chain(*placings)
        kind, spline = entity.dxftype(), None
        if kind == "LINE":
            yield from self._placed([entity.dxf.start, entity.dxf.end], matrix)
            return
        if kind in ("CIRCLE", "ARC"):
            dxf = entity.dxf
            first = dxf.start_angle if kind == "ARC" else 0
            span = (dxf.end_angle - first) % 360 or 360 if kind == "ARC" else 360
            if _keeps_circles(matrix):
                halves = 2 if span > 180 else 1
                defining_points = list(
                    entity.vertices(first + span * np.linspace(0, 1, 2 * halves + 1))
                )
                for half in range(halves):
                    yield from self._placed(defining_points[2 * half : 2 * half + 3], matrix)
                return
            ellipse = ConstructionEllipse.from_arc(
                dxf.center, dxf.radius, dxf.extrusion, first, first + span
            )
            spline = BSpline.from_ellipse(ellipse)
        elif kind == "ELLIPSE":
            spline = BSpline.from_ellipse(entity.construction_tool())
        for points, details in _halves(spline or entity.construction_tool()):
            yield from self._placed(points, matrix, details)

    def _placed(
        self, defining_points: Any, matrix: Any, spline: Spline | None = None
    ) -> Iterator[Segment]:
        """A line through two points, an arc through three, or a spline. Nothing if it is a dot."""
        corners = [point.xyz for point in matrix.transform_vertices(defining_points)]
        self.corners += corners
        points = np.array(corners)[:, :2] * self.sheet.unit
        if not np.ptp(points, axis=0).any():
            return
        segment = Segment(points if spline else points[[0, -1]], spline=spline)
        if not spline and len(points) == 3:
            (x, y), (u, v) = points[2] - points[0], points[1] - points[0]
            bulge = 2 * (u * y - v * x) / (x * x + y * y)
            segment = replace(segment, bulge=float(bulge) if abs(bulge) > 1e-7 else 0.0)
        yield segment


def _keeps_circles(matrix: Any) -> bool:
    axes = np.array([matrix.ux.xyz[:2], matrix.uy.xyz[:2]])
    first, second = norm(axes)
    return bool(abs(first - second) + abs(axes[0] @ axes[1]) / first <= 1e-12 * first)


def _halves(spline: Any) -> Iterator[tuple[Any, Spline]]:
    """A spline in two clamped parts, as gmsh takes one that closes for a periodic one."""
    from scipy.interpolate import BSpline

    degree, points = spline.degree, np.array([point.xyz for point in spline.control_points])
    weights = np.array(spline.weights() or np.ones(len(points)))[:, None]
    curve = BSpline(np.array(spline.knots()), np.hstack([points * weights, weights]), degree)
    breaks = np.unique(curve.t[degree:-degree])
    middle = breaks[len(breaks) // 2] if len(breaks) > 2 else breaks.mean()
    for low, high in ((breaks[0], middle), (middle, breaks[-1])):
        # The same curve in the clamped basis, found by interpolation at the Greville points.
        inner = curve.t[(low < curve.t) & (curve.t < high)]
        knots = np.concatenate([[low] * (degree + 1), inner, [high] * (degree + 1)])
        sites = np.convolve(knots[1:-1], np.ones(degree) / degree, "valid").clip(low, high)
        poles = np.linalg.solve(BSpline.design_matrix(sites, knots, degree).toarray(), curve(sites))
        yield poles[:, :3] / poles[:, 3:], Spline(degree, knots, poles[:, 3])


def _paths(entity: Any, layer: str) -> list[list[Any]]:
    """An entity as runs of lines, arcs, circles, ellipses and splines."""
    kind = entity.dxftype()
    if kind in ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE"):
        return [[entity]]
    if kind == "LWPOLYLINE" or (
        kind == "POLYLINE"
        and (entity.is_2d_polyline or entity.is_3d_polyline)
        and not entity.dxf.flags & entity.SPLINE_FIT_VERTICES_ADDED
    ):
        return [list(entity.virtual_entities())]
    if kind == "HATCH":
        return _hatch_loops(entity.copy())
    raise InputError(
        f"layer {layer!r} has a {kind} that cannot be read as an outline. Explode it into lines, "
        "arcs and splines, or list its layer in geometry.ignore."
    )


def _hatch_loops(hatch: Any) -> list[list[Any]]:
    from ezdxf.entities.boundary_paths import PolylinePath
    from ezdxf.explode import virtual_boundary_path_entities

    wanted = [not loop.path_type_flags & _TEXT_BOX for loop in hatch.paths]
    for loop in hatch.paths:
        if isinstance(loop, PolylinePath):
            loop.is_closed = True
    # ezdxf fails to make entities of a loop that is a polyline.
    hatch.paths.polyline_to_edge_paths(just_with_bulge=False)
    return list(compress(virtual_boundary_path_entities(hatch), wanted))
