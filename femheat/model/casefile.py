"""The case file: a model as TOML."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from femheat.errors import InputError
from femheat.files import PathLike
from femheat.model.node import Node, refusals_under, shown, stated_keys
from femheat.model.stored import StoredFile
from femheat.model.values import Formula, Table
from femheat.text.encodings import read_text

FORMAT = 1

_GEOMETRY_FILES = {".dxf": "drawing"} | dict.fromkeys(
    (".msh", ".inp", ".vtu", ".vtk", ".xdmf", ".med", ".unv", ".bdf", ".exo"), "mesh"
)
_GEOMETRY_FILES |= dict.fromkeys((".step", ".stp", ".iges", ".igs", ".brep"), "cad")

# The TOML reader's memory grows with the square of the number of parts in a dotted key.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){50}""")


def check_format(value: object) -> int:
    """Refuse a format that this release cannot read."""
    if not isinstance(value, int) or isinstance(value, bool) or value < 1:
        raise InputError(f"must be a whole number such as {FORMAT}, not {shown(value)}.")
    if value > FORMAT:
        raise InputError(
            f"format {shown(value)} is newer than this femheat reads (format {FORMAT}). "
            "Upgrade femheat."
        )
    return value


def read_case(path: PathLike) -> dict[str, Any]:
    """The keys of a case file."""
    try:
        return _keys_in(read_text(Path(path)))
    except InputError:
        kind = _GEOMETRY_FILES.get(Path(path).suffix.lower())
        if kind is None:
            raise
        what = "CAD file" if kind == "cad" else kind
        raise InputError(
            f"is a {what}, not a case file. Start one with `femheat new {kind} > case.toml`, and "
            f"name the {what} there as geometry.file."
        ) from None


def _keys_in(text: str) -> dict[str, Any]:
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.start()) + 1
        raise InputError(f"line {line} holds a key of more than 50 parts. No key has so many.")
    try:
        keys = tomllib.loads(text)
    except tomllib.TOMLDecodeError as problem:
        raise InputError(f"is not valid TOML: {problem}.{_syntax_hint(text, problem)}") from None
    except (RecursionError, ValueError):
        raise InputError(
            "holds brackets that are too deep, or a number that is too long."
        ) from None
    # Before anything else, as a newer format may well hold keys that are unknown here.
    for key in keys:
        if key.lower() == "format":
            with refusals_under("format"):
                check_format(keys[key])
    return keys


def _syntax_hint(text: str, problem: Exception) -> str:
    if re.search("twice|overwrite", str(problem)):
        return " Give each key and table once; entries of a list are headed as in [[boundaries]]."
    found = re.search(r"line (\d+)", str(problem))
    lines = text.split("\n")
    line = lines[min(int(found[1]), len(lines)) - 1].strip(" \t") if found else ""
    hints = {
        "^```": "Remove the Markdown fence.",
        "[\u00a0\u2000-\u200b\u202f\u3000\ufeff]": "Replace its special spaces by plain ones.",
        "[“”‘’„]": 'Use straight quotes, as in "6 mm".',
        r"=\s*-?\d+,\d": 'Write a decimal point, or put the number in quotes: "2,5 mm".',
        r"=\s*[−–]": "Write a plain minus sign, or put the number in quotes.",
        r"=\s*-?[\d.]+\s*[^\d\s.,eE#\]}]": 'Put a number with a unit in quotes, as in "6 mm".',
        r"\\": "Write a path with forward slashes.",
        r"^[^=\"']*[^\x00-\x7f]": 'Put a name with such letters in quotes: [materials."béton"].',
        r"^\[[^\"']*\w \w": 'Put a name with spaces in quotes: [materials."glass wool"].',
        r"=\s*[^\W\d]": "Put text in quotes.",
        r"=\s*-?\.\d|\d\.(?!\d)": "Write a digit on both sides of a decimal point.",
    }
    hint = next((hint for pattern, hint in hints.items() if re.search(pattern, line[:500])), "")
    return f" The line is {shown(line)}. {hint}".rstrip() if line else ""


def case_text(model: Node, folder: Path | None) -> str:
    """A model as TOML, with paths relative to a folder. With no folder it is for display."""
    keys = {"format": FORMAT} | stated_keys(model)
    tables = {key: value for key, value in keys.items() if not isinstance(value, str | int)}
    lines = _assignments({k: v for k, v in keys.items() if k not in tables}, "", folder)
    for key, value in tables.items():
        if isinstance(value, tuple):
            parts = [(f"[[{key}]]", f"{key}.{i}", entry) for i, entry in enumerate(value)]
        elif isinstance(value, Mapping) and all(isinstance(e, Node) for e in value.values()):
            parts = [(f"[{key}.{_key(name)}]", f"{key}.{name}", e) for name, e in value.items()]
        else:
            parts = [(f"[{key}]", key, value)]
        for heading, path, entry in parts:
            own = dict(_keys_of(entry))
            edges = own.pop("edges") if key == "geometry" and own.get("edges") else {}
            lines += ["", heading, *_assignments(own, f"{path}.", folder)]
            if edges:  # too long for one line
                lines += ["", "[geometry.edges]", *_assignments(edges, "geometry.edges.", folder)]
    return "\n".join(lines) + "\n"


def _keys_of(table: Node | Mapping[str, Any]) -> Mapping[str, Any]:
    if not isinstance(table, Node):
        return table
    keys = stated_keys(table)
    return {key: keys[key] for key in ("name", "on", "type") if key in keys} | keys


def _assignments(keys: Mapping[str, Any], path: str, folder: Path | None) -> list[str]:
    return [f"{_key(key)} = {_inline(value, path + key, folder)}" for key, value in keys.items()]


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _scalar(name)


def _scalar(value: object) -> str:
    import tomli_w

    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()


def _inline(value: Any, path: str, folder: Path | None) -> str:
    if isinstance(value, Node | Mapping):
        return "{ " + ", ".join(_assignments(_keys_of(value), f"{path}.", folder)) + " }"
    if isinstance(value, tuple):
        entries = [_inline(entry, f"{path}.{i}", folder) for i, entry in enumerate(value)]
        if any(isinstance(e, Node) and not isinstance(e, Formula | Table) for e in value):
            return "[\n" + "".join(f"  {entry},\n" for entry in entries) + "]"
        return f"[{', '.join(entries)}]"
    if isinstance(value, StoredFile):
        return _scalar(_relative(value.path, folder))
    if callable(value):
        if folder is None:
            return _scalar(f"<Python function {getattr(value, '__name__', '')}>")
        raise InputError("a Python function cannot be saved. Use a formula or a table.", path)
    return _scalar(value)


def _relative(path: Path, folder: Path | None) -> str:
    if folder is None:
        return path.name
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()
