"""Files that a model names. They are read once, so that a model travels whole."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from pydantic import PlainValidator

from femheat.errors import InputError
from femheat.model.node import shown
from femheat.text.tables import TableData

MAX_GEOMETRY_BYTES = 500_000_000

_folder: ContextVar[Path | None] = ContextVar("folder", default=Path())


@contextmanager
def relative_to(folder: Path | None) -> Iterator[None]:
    """Take the relative paths in a model from this folder. With none, it may name no file."""
    token = _folder.set(folder)
    try:
        yield
    finally:
        _folder.reset(token)


def locate(name: object) -> Path:
    """The absolute path of a file that a model names."""
    if not isinstance(name, str | os.PathLike) or "\0" in str(name):
        raise InputError(f"must be the name of a file, not {shown(name)}.")
    if (folder := _folder.get()) is None:
        raise InputError("names a file, but a saved solution must hold all that it needs.")
    try:
        path = (folder / name).resolve()
        if not path.exists():  # a case file written on Windows
            path = (folder / str(name).replace("\\", "/")).resolve()
        found = path.is_file()
    except OSError as problem:
        raise InputError(f"{shown(name)} cannot be opened: {problem.strerror}.") from None
    if not found:
        raise InputError(f"there is no file {path}. A path is relative to the case file.")
    return path


@dataclass(frozen=True)
class StoredFile:
    """A file's place, and what it held when the model was made."""

    path: Path = field(compare=False)
    content: bytes | TableData = field(repr=False)

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return repr(str(self.path))


def _store(name: object) -> StoredFile:
    if isinstance(name, StoredFile):
        return name
    path = locate(name)
    if path.stat().st_size > MAX_GEOMETRY_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_GEOMETRY_BYTES // 10**6} MB.")
    try:
        return StoredFile(path, path.read_bytes())
    except OSError as problem:
        raise InputError(f"{path} cannot be read: {problem.strerror}.") from None


GeometryFile = Annotated[StoredFile, PlainValidator(_store, json_schema_input_type=str)]
