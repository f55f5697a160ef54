"""What a DXF drawing shows, read by ezdxf."""

import logging
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from ezdxf import recover
from ezdxf.filemanagement import readfile
from ezdxf.lldxf.const import DXFError
from ezdxf.lldxf.encoding import decode_dxf_unicode
from ezdxf.math import Matrix44, Vec3
from ezdxf.xclip import XClip

from femheat.arrays import Floats
from femheat.errors import InputError, suggest
from femheat.files import temporary_copy
from femheat.geometry.cells.raw_mesh import in_plane
from femheat.geometry.drawings.entities import Placing, filled_loops, line_segments, wide_strips
from femheat.geometry.drawings.sheet import Clip, Figure, Sheet
from femheat.geometry.segments import lines_through

# What only labels a drawing. Anything else is read or refused, never dropped.
_ANNOTATION = (
    *("TEXT", "MTEXT", "ATTDEF", "ATTRIB", "TOLERANCE", "ACAD_TABLE", "LEADER", "MLEADER"),
    *("MULTILEADER", "DIMENSION", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION", "POINT", "XLINE"),
    *("RAY", "VIEWPORT", "IMAGE", "PDFUNDERLAY", "OLE2FRAME"),
)
_MOST_VERTICES = 12_000
_MOST_ENTITIES = 100_000
_DEEPEST_BLOCK = 20
_LEVEL = 1e-7  # heights this close, relative to the drawing's breadth, differ by round-off
# Linetypes that draft what is not cut: hidden edges, centre lines and parts that are elsewhere.
_BROKEN_LINE = re.compile(r"(?i)hidden|cent(er|re)|phantom|dash|dot|divide|acad_iso|verdeckt|mitte")
# Metres in the unit that each value of $INSUNITS stands for.
_UNITS = {1: 0.0254, 2: 0.3048, 3: 1609.344, 4: 1e-3, 5: 1e-2, 6: 1.0, 7: 1e3, 8: 2.54e-8}
_UNITS |= {9: 2.54e-5, 10: 0.9144, 11: 1e-10, 12: 1e-9, 13: 1e-6, 14: 0.1, 15: 10.0, 16: 100.0}
_UNITS |= {21: 1200 / 3937, 22: 100 / 3937, 23: 3600 / 3937}

# Without a handler, ezdxf's remarks on a file would go to the terminal.
logging.getLogger("ezdxf").addHandler(logging.NullHandler())


def read_dxf(
    content: bytes,
    unit: float | None,
    default_unit: float,
    ignored: Collection[str],
    materials: Collection[str],
) -> Sheet:
    """The model space of a drawing but for the ignored layers.

    `unit` overrides the header, and `default_unit` stands in for it. An open polyline's width
    counts only on the layers of the `materials`: elsewhere it just makes a boundary stand out.
    """
    document, is_repaired = _document(content)
    # ezdxf makes up a header in metres for a file that has none.
    code = document.units if b"$INSUNITS" in content else 0
    if code and code not in _UNITS and unit is None:
        raise InputError(f"states an unknown unit ($INSUNITS is {code}). Set geometry.unit.")
    sheet = Sheet(unit or _UNITS.get(code, default_unit), _UNITS.get(code))
    if is_repaired:
        sheet.notes["the file is damaged, and was repaired. Check it with `femheat show`."] = None
    reader = _Reader(sheet, document, ignored, materials)
    placing = Placing(np.diag([sheet.unit] * 3 + [1.0]), [])
    try:
        with np.errstate(all="ignore"):  # what is not finite is refused below
            reader.read(document.modelspace(), "0", placing, (), 0)
    except InputError:
        raise
    except (DXFError, ValueError, ArithmeticError, IndexError, TypeError) as problem:
        raise InputError(f"has a damaged entity ({problem}). Audit it in CAD.") from None
    known = [decode_dxf_unicode(name) for name in reader.spellings.values()]
    for name in ignored:
        if name.lower() not in map(str.lower, known):
            raise InputError(f"has no layer {name!r} to ignore. {suggest(name, known)}")
    if placing.reached and _is_stepped(placing.reached):
        sheet.notes["its entities lie at several heights z, and are read as seen from above."] = (
            None
        )
    return sheet


def _is_stepped(runs: list[Floats]) -> bool:
    """Whether runs of points lie at several heights. A run that is not level is refused."""
    levelled = np.concatenate([run - [0, 0, run[0, 2]] for run in runs if len(run)])
    in_plane(levelled, np.arange(len(levelled)))
    spread = np.ptp(np.concatenate(runs), axis=0)
    return bool(spread[2] > _LEVEL * spread.max())


def _document(content: bytes) -> tuple[Any, bool]:
    """ezdxf's document, and whether the file had to be repaired."""
    with temporary_copy("drawing.dxf", content) as path, suppress(Exception):
        with suppress(Exception):  # ezdxf fails in every way on a damaged file
            return readfile(path), False
        document = recover.readfile(path)[0]
        if len(document.modelspace()):
            return document, True
    raise InputError("is not a DXF drawing, or is damaged. Save it again as DXF.")


class _Reader:
    def __init__(
        self, sheet: Sheet, document: Any, ignored: Collection[str], materials: Collection[str]
    ) -> None:
        self.sheet, self.materials = sheet, materials
        self.entities = self.vertices = 0
        self.ignored = {name.lower() for name in ignored}
        self.table = {layer.dxf.name.lower(): layer for layer in document.layers}
        self.spellings = {key: layer.dxf.name for key, layer in self.table.items()}

    def read(
        self,
        entities: Iterable[Any],
        inherited: str,
        placing: Placing,
        clips: tuple[Clip, ...],
        depth: int,
    ) -> None:
        """Add some entities, which are `depth` blocks deep."""
        for entity in entities:
            self._count(entities=1)
            kind = entity.dxftype()
            is_graphic = entity.dxf.is_supported("layer")
            if kind in _ANNOTATION or (is_graphic and entity.dxf.invisible):
                continue
            # In a block, layer 0 stands for the layer that the block is put on.
            own = entity.dxf.layer if is_graphic else "0"
            layer = inherited if own == "0" else self.spellings.setdefault(own.lower(), own)
            entry, name = self.table.get(layer.lower()), decode_dxf_unicode(layer)
            block = entity.block() if kind == "INSERT" else None
            is_held = block is not None and not block.block_record.is_xref
            # A block on an ignored layer may still hold entities on other layers.
            if name.lower() in self.ignored and not is_held:
                continue
            if entry is not None and (entry.is_frozen() or (entry.is_off() and kind != "INSERT")):
                self._note(name, "is frozen or off, and is left out.")
            elif kind == "WIPEOUT":
                self._note(name, "has a wipeout. What that hides in CAD is read all the same.")
            elif kind != "INSERT":
                self._add(entity, name, placing, clips)
            elif is_held:
                self._insert(entity, layer, placing, clips, depth + 1)
            else:
                raise InputError(f"does not hold its block {entity.dxf.name!r}. Bind it in CAD.")

    def _insert(
        self, insert: Any, layer: str, placing: Placing, clips: tuple[Clip, ...], depth: int
    ) -> None:
        """Add a block, or a grid of copies of it."""
        if depth > _DEEPEST_BLOCK:
            raise InputError("has blocks that are nested too deep, or hold themselves.")
        dxf = insert.dxf
        rows = max(dxf.row_count, 1) if dxf.row_spacing else 1
        columns = max(dxf.column_count, 1) if dxf.column_spacing else 1
        for copy in range(rows * columns):
            row, column = divmod(copy, columns)
            offset = Vec3(column * dxf.column_spacing, row * dxf.row_spacing)
            shift = Matrix44.translate(*insert.ocs().to_wcs(offset.rotate_deg(dxf.rotation)))
            inner = placing.within(insert.matrix44() * shift)
            entities, vertices = self.entities, self.vertices
            self._count(entities=1)
            self.read(insert.block(), layer, inner, (*clips, *_clips(insert, inner)), depth)
            if not copy:  # the first tells what all of them would come to
                others = rows * columns - 1
                self._check(
                    self.entities + others * (self.entities - entities),
                    self.vertices + others * (self.vertices - vertices),
                )

    def _add(self, entity: Any, layer: str, placing: Placing, clips: tuple[Clip, ...]) -> None:
        if (loops := filled_loops(entity, placing)) is not None:
            style = entity.dxf.hatch_style if entity.dxftype() == "HATCH" else 0
            figures = [Figure(layer, loops, clips, style)] if loops else []
        elif (segments := line_segments(entity, placing)) is None:
            raise InputError(
                f"layer {layer!r} has a {entity.dxftype()} that cannot be read as an outline. "
                "Explode it into lines, arcs and splines, or list its layer in geometry.ignore."
            )
        elif not segments:
            return
        else:
            figures = [Figure(layer, [segments], clips)]
            if layer in self.materials and _BROKEN_LINE.search(entity.dxf.linetype):
                self._note(
                    layer,
                    f"has lines of the type {entity.dxf.linetype}, which are read like solid ones, "
                    "so a closed one is a hole or a region. If they show hidden edges or centre "
                    "lines, move them to a layer that geometry.ignore lists.",
                )
            is_closed = (segments[0].points[0] == segments[-1].points[-1]).all()
            if (is_closed or layer in self.materials) and (strips := wide_strips(entity, placing)):
                figures = [Figure(layer, [outline], clips, 0) for outline in strips]
                self._note(
                    layer,
                    "has a polyline with a width, which is read as the filled strip that CAD "
                    "shows. If it is meant as an outline, set its width to 0.",
                )
        self._count(vertices=sum(len(path) for figure in figures for path in figure.paths))
        self.sheet.figures += figures

    def _note(self, layer: str, text: str) -> None:
        self.sheet.notes[f"layer {layer!r} {text}"] = None

    def _count(self, entities: int = 0, vertices: int = 0) -> None:
        self.entities += entities
        self.vertices += vertices
        self._check(self.entities, self.vertices)

    @staticmethod
    def _check(entities: int, vertices: int) -> None:
        if vertices > _MOST_VERTICES:
            raise InputError(
                f"has {vertices} vertices or more; the limit is {_MOST_VERTICES}. Simplify it, or "
                "list layers in geometry.ignore."
            )
        if entities > _MOST_ENTITIES:
            raise InputError(f"holds more than {_MOST_ENTITIES} entities. Simplify it.")


def _clips(insert: Any, placing: Placing) -> list[Clip]:
    """The frame that a block is cut to, if there is one."""
    frame = XClip(insert)
    if not (frame.has_clipping_path and frame.is_clipping_enabled):
        return []
    path = frame.get_block_clipping_path()
    is_inverted = frame.is_inverted_clip and len(path.inverted_clip) > 2
    corners = replace(placing, reached=[]).points(
        path.inner_polygon() if is_inverted else path.vertices
    )
    return [Clip(lines_through(np.vstack([corners, corners[:1]])), is_inverted)]
