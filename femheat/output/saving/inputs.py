"""A model as tables of its values, each with its unit."""

from collections.abc import Iterator, Mapping
from typing import Any

from femheat.materials.entry import Curve
from femheat.materials.library import look_up
from femheat.model.fields import kind_of_variable
from femheat.model.model import Model, bare_units, model_fields
from femheat.model.node import TOP_KEYS, Node
from femheat.model.stored import StoredFile
from femheat.model.values import Formula
from femheat.model.values import Table as Tabulated
from femheat.results.text import Table, pretty_unit
from femheat.text import units

_MOST_ENTRIES = 24


def input_tables(model: Model) -> list[Table]:
    """A table for each part of the model, with the defaults that bear on the results."""
    found = []
    for key in Model.model_fields:
        part = getattr(model, key)
        if key in TOP_KEYS or not part:
            continue
        rows = [list(row) for row in _rows(model, part, key)]
        if key == "geometry":
            extents = ("length",) if part.axisymmetric else ("height", "depth")
            rows += [
                [f"{key}.{name}", "1 m"] for name in extents if getattr(part, name, "") is None
            ]
        found.append(Table([key.replace("_", " "), ""], rows))
    return found


def _is_part(value: Any) -> bool:
    return isinstance(value, Node) and not isinstance(value, Formula | Tabulated)


def _rows(model: Model, value: Any, path: str) -> Iterator[tuple[str, str]]:
    if _is_part(value):
        entries = {key: getattr(value, key) for key in type(value).model_fields}
        for key in dict.fromkeys(["name", "on", "type", *entries]):
            entry = entries.get(key)
            telling = key in value.model_fields_set or key == "type" or not isinstance(entry, str)
            if entry is not None and entry != () and telling:
                yield from _rows(model, entry, f"{path}.{key}")
    elif isinstance(value, Mapping):
        for name, entry in value.items():
            yield from _rows(model, entry, f"{path}.{name}")
    elif isinstance(value, tuple) and _is_part(value[0]):
        for index, entry in enumerate(value):
            yield from _rows(model, entry, f"{path}.{index}")
    else:
        yield path, _text(model, value, path)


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
        return f"{entry.summary(key)} {unit}, over {entry.span}"
    if path.startswith("materials.") and path.endswith(".use"):
        entry = look_up(value)
        return f"{entry.name}, from {entry.source}, for {entry.span}"
    if isinstance(value, Formula):
        unit = value.unit or unit
        return f"{value.formula}, in {unit}" if unit else value.formula
    if field and field.rows is not None:
        over = kind_of_variable(field.variables[0])
        pairs = [
            f"({field.bare.bare(x, over):.8g}, {field.bare.bare(y, field.rule.kind):.8g})"
            for x, y in field.rows[:_MOST_ENTRIES]
        ]
        stored = value.table
        source = stored.path.name if isinstance(stored, StoredFile) else "table"
        heading = f"{source} of {field.variables[0]} in {_unit(model, over)}, {unit or 'value'}"
        return f"{heading}: {_listed(pairs, len(field.rows))}"
    if callable(value):
        return f"the Python function {getattr(value, '__name__', '')}" + f", in {unit}" * bool(unit)
    return (
        f"{value:.12g}\N{NO-BREAK SPACE}{unit}".strip() if isinstance(value, float) else str(value)
    )


def _listed(shown: list[str], count: int) -> str:
    return ", ".join(shown) + (f", … ({count} in all)" if count > len(shown) else "")


def _unit(model: Model, kind: units.Kind) -> str:
    return pretty_unit(bare_units(model).unit(kind)).replace("^2", "²").replace("^3", "³")
