"""A model as tables that a client can read: in words, and with each value's unit."""

from collections.abc import Iterator, Mapping
from typing import Any

from femheat.arrays import Floats
from femheat.materials.entry import PROPERTIES, Curve, Entry
from femheat.materials.library import look_up
from femheat.model.fields import Field, kind_of_variable
from femheat.model.model import Model, bare_units, model_fields
from femheat.model.node import TOP_KEYS, Node
from femheat.model.stored import StoredFile
from femheat.model.values import Formula
from femheat.model.values import Table as Tabulated
from femheat.output.words import key_words
from femheat.results.display import units_for
from femheat.results.text import Table, pretty_unit
from femheat.text import units

_MOST_ENTRIES = 24
_MOST_COLUMNS = 5  # more would not fit a page
_SPACE = "\N{NO-BREAK SPACE}"
_OF_STORAGE = ("density", "specific_heat")
# What one row is, in the table of each list of parts.
_ROWS = {
    "materials": "material",
    "layers": "layer",
    "regions": "region",
    "contacts": "contact between",
    "enclosures": "enclosure",
    "fluids": "fluid",
}
_HEADINGS = {"transient": "the run in time", "solve": "accuracy", "uncertain": "uncertain input"}
_CONDITIONS = {"temperature": "fixed temperature", "flux": "heat input", "air": "open air"}
# What the numbers of a shape are, and those of them that are points.
_SHAPES = {"rectangle": "from {} to {}", "box": "from {} to {}"}
_ROUND = {"circle": "centre {}", "sphere": "centre {}", "cylinder": "axis from {} to {}"}


def input_tables(model: Model, library: Mapping[str, Any] | None = None) -> list[Table]:
    """Tables for each part of the model, with the defaults that bear on the results.

    `library` is the results' record of the materials that were taken from it.
    """
    found = list(_geometry_tables(model))
    for key in Model.model_fields:
        part = getattr(model, key)
        if key in (*TOP_KEYS, "geometry", "output", "uncertain") or not part:
            continue
        if key == "boundaries":
            found.append(_boundary_table(model))
        elif key == "probes":
            rows = [
                [name, _point(model, f"probes.{name}", range(len(at)))] for name, at in part.items()
            ]
            found.append(Table(["probe", "place"], rows))
        elif key in _ROWS:
            found.append(_table_of_parts(model, key, part, key))
        else:
            rows = [list(row) for row in _described(model, part, key)]
            found.append(Table([_HEADINGS.get(key, key_words(key)), "value"], rows))
        if key == "materials":
            found.append(_library_table(model, library or {}))
    return [table for table in found if table.rows]


def _geometry_tables(model: Model) -> Iterator[Table]:
    shape, lists = model.geometry, ("layers", "regions")
    rows = [["shape", key_words(shape.type)]]
    rows += [list(row) for row in _described(model, shape, "geometry", ("type", *lists))]
    extents = ("length",) if shape.axisymmetric else ("height", "depth")
    metre = "1 m" if model.output.units != "US" else "1 m (3.281 ft)"
    if len(shape._axes) == 2:
        rows += [[name, metre] for name in extents if getattr(shape, name, "") is None]
    yield Table(["geometry", "value"], rows)
    for key in lists:
        if (parts := getattr(shape, key, None)) and _is_part(parts[0]):
            yield _table_of_parts(model, key, parts, f"geometry.{key}")


def _table_of_parts(model: Model, key: str, parts: Any, path: str) -> Table:
    """A row for each part, and a column for each key that any of them has."""
    rows = []
    for place, part in parts.items() if isinstance(parts, Mapping) else enumerate(parts):
        name = place if isinstance(place, str) else getattr(part, "name", None) or str(place + 1)
        name = " and ".join(getattr(part, "between", [name]))
        left_out = ["name", "between", "use"]
        if key == "materials" and not model.transient:
            left_out += _OF_STORAGE
        rows.append((name, dict(_described(model, part, f"{path}.{place}", tuple(left_out)))))
    columns = list(dict.fromkeys(words for _, values in rows for words in values))
    if len(columns) > _MOST_COLUMNS:
        return Table([_ROWS[key], "values"], [[n, _lines(values)] for n, values in rows])
    cells = [[name, *(values.get(words, "") for words in columns)] for name, values in rows]
    return Table([_ROWS[key], *columns], cells)


def _boundary_table(model: Model) -> Table:
    rows = []
    for index, condition in enumerate(model.boundaries):
        values = dict(_described(model, condition, f"boundaries.{index}", ("on", "type", "name")))
        if "value" in values:
            values["heat flux" if condition.type == "flux" else "temperature"] = values.pop("value")
        kind = _CONDITIONS.get(condition.type, condition.type)
        rows.append([", ".join(condition.on), kind, _lines(values)])
    return Table(["boundary", "condition", "values"], rows)


def _library_table(model: Model, library: Mapping[str, Any]) -> Table:
    """Which values came from the library, and from where. The others were stated."""
    rows = []
    for name, taken in library.items():
        entry, keys = look_up(taken["use"]), [key for key in PROPERTIES if key in taken]
        used = _lines({key_words(key): _from_library(model, entry, key) for key in keys})
        rows.append([name, entry.name, used or "none: all are stated", entry.span, entry.source])
    return Table(["from the library", "entry", "values used", "range", "source"], rows)


def _from_library(model: Model, entry: Entry, key: str) -> str:
    """Its value, or those at the two ends of its range."""
    kind = {"conductivity": units.CONDUCTIVITY, "density": units.DENSITY}.get(
        key, units.SPECIFIC_HEAT
    )
    display = units_for(model)
    ends = [display.value(float(end), kind.si) for end in entry.summary(key).split(" to ")]
    return f"{' to '.join(f'{end:.4g}' for end in ends)}{_SPACE}{display.label(kind.si)}"


def _lines(values: Mapping[str, str]) -> str:
    return "\n".join(f"{words}: {text}" for words, text in values.items())


def _is_part(value: Any) -> bool:
    return isinstance(value, Node) and not isinstance(value, Formula | Tabulated)


def _described(
    model: Model, value: Any, path: str, left_out: tuple[str, ...] = (), words: str = ""
) -> Iterator[tuple[str, str]]:
    """The words and the text of each value in a part."""
    if _is_part(value):
        for key in type(value).model_fields:
            entry = getattr(value, key)
            telling = (
                key in value.model_fields_set
                or not isinstance(entry, str)
                or f"{path}.{key}" in model_fields(model)
            )
            if entry is not None and entry != () and telling and key not in left_out:
                within = ", ".join(filter(None, (words, key_words(key))))
                yield from _described(model, entry, f"{path}.{key}", words=within)
    elif isinstance(value, Mapping):
        for name, entry in value.items():
            yield from _described(model, entry, f"{path}.{name}", words=f"{words}: {name}")
    elif isinstance(value, tuple) and _is_part(value[0]):
        for index, entry in enumerate(value):
            yield from _described(model, entry, f"{path}.{index}", words=f"{words} {index + 1}")
    else:
        yield words.strip(), _shape(model, value, path) or _text(model, value, path)


def _shape(model: Model, value: Any, path: str) -> str:
    """A box or a round shape in words, or nothing for any other value."""
    key = path.rpartition(".")[2]
    if not isinstance(value, tuple) or key not in _SHAPES | _ROUND:
        return ""
    dim = len(model.geometry._axes)
    points = [_point(model, path, range(i, i + dim)) for i in range(0, len(value) - dim + 1, dim)]
    if key in _SHAPES:
        return _SHAPES[key].format(*points)
    radius = _text(model, value[-1], f"{path}.{len(value) - 1}")
    return f"{_ROUND[key].format(*points)}, radius {radius}"


def _point(model: Model, path: str, indices: range) -> str:
    display, fields = units_for(model), model_fields(model)
    return display.point([fields[f"{path}.{index}"]() for index in indices], "m").replace(
        ") ", f"){_SPACE}"
    )


def _constant(model: Model, value: float | str, field: Field) -> str:
    """As it was stated, unless `[output]` asks for a system of units."""
    display, kind = units_for(model), field.rule.kind
    is_converted = kind in (units.LENGTH, units.TEMPERATURE) or display.unit(kind.si) != kind.si
    if model.output.units and is_converted:
        return f"{round(display.value(field(), kind.si), 10):.6g}{_SPACE}{display.label(kind.si)}"
    if isinstance(value, str):
        return pretty_unit(value)
    return f"{value:.12g}{_SPACE}{_unit(model, kind)}".strip()


def _text(model: Model, value: Any, path: str) -> str:
    if isinstance(value, tuple):
        shown = [_text(model, e, f"{path}.{i}") for i, e in enumerate(value[:_MOST_ENTRIES])]
        text = _listed(shown, len(value))
        return f"({text})" if path.rpartition(".")[2].isdigit() else text
    if isinstance(value, StoredFile):
        return value.path.name
    field = model_fields(model).get(path)
    unit = _unit(model, field.rule.kind) if field else ""
    if isinstance(value, Curve):
        name, _, key = path.removeprefix("materials.").rpartition(".")
        entry = look_up(model.materials[name].use or "")
        return f"{_from_library(model, entry, key)}, varying with temperature"
    if field and field.constant is not None and isinstance(value, float | int | str):
        return _constant(model, value, field)
    if isinstance(value, Formula):
        unit = value.unit or unit
        return f"{value.formula}, in {unit}" if unit else value.formula
    if field and field.rows is not None:
        return _tabulated(model, value, field, field.rows)
    if callable(value):
        return f"the Python function {getattr(value, '__name__', '')}" + f", in {unit}" * bool(unit)
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _tabulated(model: Model, value: Tabulated, field: Field, rows: Floats) -> str:
    """A table's first rows, such as "0.03 at 0 °C, 0.04 at 100 °C, in W/(m K)"."""
    display, over, kind = units_for(model), kind_of_variable(field.variables[0]), field.rule.kind

    def shown(number: float, of: units.Kind) -> str:
        return f"{round(display.value(number, of.si), 10):.6g}"

    pairs = [
        f"{shown(y, kind)} at {shown(x, over)}{_SPACE}{display.label(over.si)}"
        for x, y in rows[:_MOST_ENTRIES]
    ]
    source = value.table.path.name if isinstance(value.table, StoredFile) else "table"
    unit = f" in {display.label(kind.si)}" if kind.si else ""
    along = f" along {field.variables[0]}" if over == units.LENGTH else ""
    return f"{source}{along}{unit}: {_listed(pairs, len(rows))}"


def _listed(shown: list[str], count: int) -> str:
    return ", ".join(shown) + (f", … ({count} in all)" if count > len(shown) else "")


def _unit(model: Model, kind: units.Kind) -> str:
    return pretty_unit(bare_units(model).unit(kind))
