"""A model as JSON with the case file's keys, and the contents of the files that it names."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import datetime
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from femheat.archive.container import Reader, Writer
from femheat.errors import FemheatWarning, InputError
from femheat.model.model import Model
from femheat.model.node import Node, stated_keys
from femheat.model.stored import StoredFile, relative_to
from femheat.model.values import FrameRows, frame_rows
from femheat.text.tables import TableData
from femheat.text.tables.rows import Choice, ordered_rows

_FILE, _TABLE, _FUNCTION = "$file", "$table", "$function"


def write_model(writer: Writer, model: Model) -> None:
    """As `model.json`, with a member in `inputs/` for each file."""
    members: list[str] = []

    def plain(value: Any) -> Any:
        if isinstance(value, StoredFile | FrameRows):
            name = value.path.name if isinstance(value, StoredFile) else None
            members.append(member := f"inputs/{len(members)}")
            if isinstance(value.content, bytes):
                writer.content(member, value.content)
                return {_FILE: member, "name": name}
            writer.array(f"{member}.npy", np.array(value.content.rows, dtype=float))
            return {_TABLE: f"{member}.npy", "name": name, **_about(value.content)}
        if isinstance(value, Node | Mapping):
            keys = stated_keys(value) if isinstance(value, Node) else value
            return {key: plain(entry) for key, entry in keys.items()}
        if isinstance(value, tuple):
            return [plain(entry) for entry in value]
        return {_FUNCTION: "geometry"} if callable(value) else value

    writer.json("model.json", plain(model))


def _about(table: TableData) -> dict[str, Any]:
    return {
        "units": [table.argument_unit, table.value_unit],
        "start": table.start and table.start.isoformat(),
        "warnings": [str(warning) for warning in table.warnings],
        "warning_codes": [warning.code for warning in table.warnings],
        "choice": asdict(table.choice),
    }


def read_model(reader: Reader) -> Model:
    """It is checked as any model is, and may read no file."""

    def restored(value: Any) -> Any:
        if isinstance(value, list):
            return [restored(entry) for entry in value]
        if not isinstance(value, dict):
            return value
        if isinstance(value.get(_FILE), str):
            return StoredFile(_bare_name(value["name"]), reader.content(value[_FILE]))
        if isinstance(value.get(_TABLE), str):
            table = _table(reader, value)
            return (
                StoredFile(_bare_name(value["name"]), table) if value["name"] else frame_rows(table)
            )
        if value == {_FUNCTION: "geometry"}:
            return _not_saved
        return {key: restored(entry) for key, entry in value.items()}

    with relative_to(None):
        return Model(**restored(reader.json("model.json")))


def _table(reader: Reader, about: dict[str, Any]) -> TableData:
    argument_unit, value_unit = map(str, about["units"])
    texts = about["warnings"]
    codes = about.get("warning_codes", ["other"] * len(texts))  # earlier files have none
    return TableData(
        ordered_rows(reader.array(about[_TABLE], (None, 2)).tolist()),
        argument_unit,
        value_unit,
        datetime.fromisoformat(about["start"]) if about["start"] else None,
        tuple(
            FemheatWarning(str(text), code=str(code))
            for text, code in zip(texts, codes, strict=True)
        ),
        Choice(**about["choice"]),
    )


def _bare_name(name: str) -> Path:
    """Without folders, by either kind of slash."""
    return Path(PureWindowsPath(name).name)


def _not_saved(geometry: Any) -> None:
    raise InputError("was a Python function, which a saved solution does not hold. Give it again.")
