"""The file itself: an uncompressed zip of JSON, NumPy arrays and plain bytes.

Nothing is compressed, so reading a file never takes much more memory than the file's own size.
"""

import io
import json
import math
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

FLOAT, INTEGER = np.dtype("<f8"), np.dtype("<i8")
_MOST_MEMBERS = 20_000


class Damaged(ValueError):
    """A file is not as femheat writes it. The text says in what."""


class Writer:
    """Adds members to an open zip."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive

    def content(self, name: str, content: bytes) -> None:
        """Bytes as they are."""
        self._archive.writestr(zipfile.ZipInfo(name), content)

    def json(self, name: str, value: Any) -> None:
        """In UTF-8."""
        self.content(name, json.dumps(value, allow_nan=False).encode())

    def array(self, name: str, array: Any) -> None:
        """Of floats or of whole numbers."""
        array = np.asarray(array)
        self.rows(name, array.shape, [array], FLOAT if array.dtype.kind == "f" else INTEGER)

    def rows(self, name: str, shape: Sequence[int], rows: Iterable[Any], kind: Any = FLOAT) -> None:
        """An array that is made piece by piece, and need never be in memory whole."""
        header = {"descr": kind.str, "fortran_order": False, "shape": tuple(shape)}
        with self._archive.open(zipfile.ZipInfo(name), "w", force_zip64=True) as member:
            npy.write_array_header_1_0(member, header)
            for row in rows:
                member.write(np.asarray(row, dtype=kind).tobytes())


class Reader:
    """Reads each member at most once. No name is ever used as a path."""

    def __init__(self, archive: zipfile.ZipFile, path: Path) -> None:
        members = archive.infolist()
        if len(members) > _MOST_MEMBERS:
            raise Damaged("it has too many members")
        if any(member.compress_type != zipfile.ZIP_STORED for member in members):
            raise Damaged("it has been compressed")
        if sum(max(m.file_size, m.compress_size) for m in members) > path.stat().st_size:
            raise Damaged("its members are larger than the file")
        self._archive, self._unread = archive, set(archive.namelist())

    def content(self, name: str) -> bytes:
        """Bytes as they are."""
        if name not in self._unread:
            raise Damaged(f"{name[:80]!r} is missing")
        self._unread.remove(name)
        return self._archive.read(name)

    def json(self, name: str) -> Any:
        """As Python's own types."""
        return json.loads(self.content(name))

    def array(self, name: str, shape: Sequence[int | None] | None, kind: Any = FLOAT) -> Any:
        """One of a known type. None in its `shape` stands for any length."""
        content = self.content(name)
        stream = io.BytesIO(content)
        npy.read_magic(stream)
        found, is_fortran, own_kind = npy.read_array_header_1_0(stream)
        wanted = found if shape is None else shape
        fits = len(found) == len(wanted) and all(
            length in (None, own) for length, own in zip(wanted, found, strict=True)
        )
        size = len(content) - stream.tell()
        if own_kind != kind or is_fortran or not fits or math.prod(found) * kind.itemsize != size:
            raise Damaged(f"{name} has the wrong type or shape")
        return np.frombuffer(content, kind, offset=stream.tell()).reshape(found)

    def numbers(self, name: str, shape: Sequence[int | None], start: int, stop: int) -> Any:
        """Whole numbers that count things, from `start` up to but not including `stop`."""
        array = self.array(name, shape, INTEGER)
        if array.size and not (start <= array.min() and array.max() < stop):
            raise Damaged(f"{name} refers to something that is not there")
        return array.copy()
