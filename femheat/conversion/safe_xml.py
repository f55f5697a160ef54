"""XML and zip files from strangers: bounded in size, and with no entities."""

import zipfile
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from femheat.errors import InputError

MOST_BYTES = 50_000_000  # of a file, and of each part of an archive once it is unpacked
MOST_ELEMENTS, DEEPEST = 500_000, 50
_BOUNDED_METHODS = zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED  # others unpack all at once
_TOO_LARGE = f"is larger than {MOST_BYTES // 10**6} MB, which is the limit."
_DAMAGE = zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError


def read_xml(path: Path) -> Element:
    """The root of a file."""
    _check_file(path)
    try:
        return _parsed(path.read_bytes())
    except OSError as problem:
        raise InputError(f"cannot be read: {problem.strerror}.") from None


def read_archive(path: Path, wanted: Collection[str]) -> tuple[dict[str, Element], list[str]]:
    """The roots of those wanted parts that it has, and the names of the others."""
    _check_file(path)
    roots, others = {}, []
    try:
        with zipfile.ZipFile(path) as archive:
            for name, part in {part.filename: part for part in archive.infolist()}.items():
                if name in wanted:
                    roots[name] = _part(archive, part)
                elif not part.is_dir():
                    others.append(name)
    except InputError:
        raise
    except _DAMAGE:
        raise InputError("is no zip archive, or is damaged or encrypted. Save it again.") from None
    return roots, others


def _part(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Element:
    try:
        if part.compress_type not in _BOUNDED_METHODS:
            raise InputError("is packed in a way that THERM does not use. Save the model again.")
        with archive.open(part) as stream:
            data = stream.read(MOST_BYTES + 1)  # whatever size the archive claims
        if len(data) > MOST_BYTES:
            raise InputError(_TOO_LARGE)
        return _parsed(data)
    except InputError as problem:
        raise InputError(f"its {part.filename} {problem}") from None


def _check_file(path: Path) -> None:
    if not path.is_file():
        raise InputError("there is no such file.")
    if path.stat().st_size > MOST_BYTES:
        raise InputError(_TOO_LARGE)


def _parsed(data: bytes) -> Element:
    builder, parser, count, depth = TreeBuilder(), expat.ParserCreate(), 0, 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count, depth
        count, depth = count + 1, depth + 1
        if count > MOST_ELEMENTS or depth > DEEPEST:
            raise InputError(f"has over {MOST_ELEMENTS:,} elements, or is over {DEEPEST} deep.")
        builder.start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def refuse(*_: object) -> NoReturn:
        raise InputError("has a DOCTYPE, which THERM never writes. Entities are not expanded.")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.buffer_text = builder.data, True
    parser.StartDoctypeDeclHandler = refuse  # entities can be declared nowhere else
    try:
        parser.Parse(_decoded(data), True)
    except expat.ExpatError as problem:
        raise InputError(f"is not well-formed XML: {problem}.") from None
    return builder.close()


def _decoded(data: bytes) -> str:
    """A file from Windows may be in its code page without saying so."""
    is_wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    try:
        return data.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
