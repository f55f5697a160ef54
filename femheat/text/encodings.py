"""Reading a text file however it was saved."""

import codecs
import os
import re
from pathlib import Path

from femheat.errors import InputError
from femheat.files import PathLike

MAX_FILE_BYTES = 10_000_000

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
# Read as Windows-1252, other alphabets and stray UTF-8 give what no Western word holds.
_NOT_WESTERN = re.compile(
    r"[À-ÖØ-öø-ÿ]{4}|(?<![A-Za-z])[À-ÖØ-öø-ÿ]{3}(?![A-Za-z])|[ÂÃ][¡-¿]|\ufffd"
    r"|[À-ÖØ-öø-ÿ][¡-ª¯-¶¸-º¼-¿][À-ÖØ-öø-ÿ]"
)


def read_text(path: PathLike) -> str:
    """The text of a file in UTF-8, UTF-16 or Windows-1252, with "\\n" for every line end."""
    try:
        return _decoded(_contents(Path(path)))
    except InputError as problem:
        raise problem.in_file(path) from None


def _contents(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError("the file does not exist. Check its name and folder.") from None
    except OSError as problem:
        if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir can itself raise OSError
            raise InputError("is a folder. Give the name of a file.") from None
        raise InputError(f"the file cannot be read: {problem.strerror}.") from None
    except ValueError:
        raise InputError("the file's name holds a character that no name can.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_FILE_BYTES / 1e6:g} MB.")
    return data


def _decoded(data: bytes) -> str:
    if data.startswith(_WORKBOOKS):
        raise InputError("is a binary workbook or archive, not text. Save a table as CSV.")
    encoding = _evident_encoding(data)
    try:
        text, guessed = data.decode(encoding or "utf-8"), False
    except UnicodeDecodeError:
        if encoding:
            raise InputError(
                f"is binary, or damaged {encoding.upper()} text. Save it again as UTF-8."
            ) from None
        text, guessed = data.decode("cp1252", errors="replace"), True
    # DOS tools end a file with Ctrl-Z.
    text = re.sub("\r\n?", "\n", text.lstrip("\ufeff").removesuffix("\x1a"))
    if _CONTROL.search(text):
        raise InputError("is a binary file, not text. Save it as plain text in UTF-8.")
    if guessed and (foreign := _NOT_WESTERN.search(text)):
        line = text.count("\n", 0, foreign.start()) + 1
        raise InputError(
            f"line {line} is in neither UTF-8 nor Windows-1252, and its code page cannot be told. "
            "Save the file as UTF-8."
        )
    return text


def _evident_encoding(data: bytes) -> str | None:
    """The encoding that a mark states, or the UTF-16 that the zero bytes of ASCII betray."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) > max(len(data) / 20, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
