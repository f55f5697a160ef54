"""A solution in files: its fields for other programs, and its numbers as JSON or CSV."""

import csv
import io
import json
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from femheat.errors import InputError
from femheat.files import PathLike, atomic_path, write_text
from femheat.model.model import Model
from femheat.model.paths import quantities
from femheat.output.history import history
from femheat.output.pictures.charts import check_output
from femheat.output.pictures.patches import bricks, quadrilaterals
from femheat.output.saving.csv_text import safe_cell
from femheat.output.saving.lagrange import Nodes
from femheat.results.results import Results

# Those of meshio's formats that keep fields in one file, with the options that they need for it.
_LINEAR_FORMATS: dict[str, dict[str, Any]] = {
    ".vtk": {"file_format": "vtk42"},  # VTK cannot read the integers of meshio's default version
    ".xdmf": {"file_format": "xdmf", "data_format": "XML"},
    ".xmf": {"file_format": "xdmf", "data_format": "XML"},
    ".msh": {"file_format": "gmsh22"},
    ".med": {"file_format": "med"},
}
SUFFIXES = (".femheat", ".vtu", ".pvd", ".json", ".csv", *_LINEAR_FORMATS)


def check_save(model: Model, path: PathLike) -> str:
    """Refuse a path that `save` cannot write, or that the model reads. Gives its suffix."""
    suffix = check_output(path, SUFFIXES)
    tables = [getattr(value, "table", None) for _, value, _ in quantities(model)]
    for stored in (getattr(model.geometry, "file", None), *tables):
        if getattr(stored, "path", None) == Path(path).resolve():
            raise InputError("is an input of this model. Choose another name.", file=str(path))
    if suffix == ".femheat":
        _check_storable(model)
    frames = _frames_folder(Path(path))
    if suffix == ".pvd" and frames.exists() and not _holds_only_frames(frames):
        raise InputError(f"needs the folder {frames} for itself. Move that away.", file=str(path))
    return suffix


def _check_storable(model: Model) -> None:
    """Refuse a model whose values are code, since a saved solution holds none."""
    functions = [path for path, value, _ in quantities(model) if callable(value)]
    for path in functions + ["terms"] * bool(model.terms):
        raise InputError(
            "is Python code, which a .femheat file cannot hold. State it as a formula or a table, "
            "or save the fields as .vtu and the results as .json.",
            path,
        )


def save(results: Results, path: PathLike, time: float | str | None = None) -> None:
    """Write the file that the suffix asks for. A .femheat file is left to `femheat.archive`."""
    suffix = check_save(results.model, path)
    if time is not None and suffix in (".json", ".csv", ".pvd"):
        raise InputError(f"a {suffix} file holds every time. Leave the time out.", file=str(path))
    if suffix == ".json":
        write_text(path, json.dumps(results.to_dict(), allow_nan=False, indent=2) + "\n")
    elif suffix == ".csv":
        write_text(path, _csv(results))
    elif suffix == ".pvd":
        _write_series(results, Path(path))
    else:
        with atomic_path(path) as scratch:
            _write_fields(results, scratch, time)


def _write_fields(results: Results, path: Path, time: float | str | None) -> None:
    import meshio

    nodes = Nodes(results, time)
    regions, grids = nodes.regions, nodes.grids
    options = _LINEAR_FORMATS.get(path.suffix.lower())
    if options is None:
        options, block = {}, (f"VTK_{nodes.cell_type}", nodes.lagrange_cells(for_meshio=True))
    else:
        block = ("quad", quadrilaterals(grids)) if nodes.dim == 2 else ("hexahedron", bricks(grids))
        regions = np.repeat(regions, len(block[1]) // len(grids))
    cell_data = {"region": [regions]}
    if path.suffix.lower() == ".msh":
        cell_data |= {"gmsh:physical": [regions + 1], "gmsh:geometrical": [regions + 1]}
    meshio.write(path, meshio.Mesh(nodes.points, [block], nodes.fields, cell_data), **options)


def _frames_folder(path: Path) -> Path:
    return path.with_name(f"{path.stem}_frames")


def _holds_only_frames(folder: Path) -> bool:
    return folder.is_dir() and all(re.fullmatch(r"\d+\.vtu", f.name) for f in folder.iterdir())


def _write_series(results: Results, path: Path) -> None:
    """An earlier series stays as it was until every frame of the new one is whole."""
    from xml.sax.saxutils import quoteattr  # slow to import, as it brings in urllib

    folder, entries = _frames_folder(path), []
    with (
        atomic_path(path) as index,
        tempfile.TemporaryDirectory(prefix=".", dir=path.parent) as scratch,
    ):
        new, old = Path(scratch, "new"), Path(scratch, "old")
        new.mkdir()
        for number, time in enumerate(results.record.get("times", [0.0])):
            name = f"{number:04d}.vtu"
            _write_fields(results, new / name, time if results.model.transient else None)
            file = quoteattr(f"{folder.name}/{name}")
            entries.append(f'<DataSet timestep="{float(time)!r}" part="0" file={file}/>\n')
        index.write_text(
            '<?xml version="1.0" encoding="UTF-8"?>\n<VTKFile type="Collection" version="0.1">\n'
            f"<Collection>\n{''.join(entries)}</Collection>\n</VTKFile>\n",
            encoding="utf-8",
        )
        try:
            if folder.exists():
                folder.rename(old)
            new.rename(folder)
        except BaseException:
            if not new.exists():
                folder.rename(new)
            if old.exists():
                old.rename(folder)
            raise


def _csv(results: Results) -> str:
    if results.model.transient:
        text: str = history(results).rename(columns=safe_cell).to_csv(index=False)
        return text
    lines = io.StringIO()
    writer = csv.writer(lines)
    writer.writerow(["result", "value", "error", "unit"])
    for path, estimate in results.estimates.items():
        writer.writerow([safe_cell(path), *estimate.to_dict().values()])
    return lines.getvalue()
