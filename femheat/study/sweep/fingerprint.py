"""A short digest of models and values, which is the same in every process, folder and release.

A key that is added to a model's class counts only where it differs from its default, so adding one
changes no existing digest.
"""

import copyreg
import hashlib
import pickle
import sys
from collections.abc import Iterator, Mapping
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, cast

import numpy as np
from pydantic.fields import FieldInfo

from femheat.model.node import Node
from femheat.model.stored import StoredFile
from femheat.study.sweep import first_release
from femheat.text import units
from femheat.text.tables import TableData


def fingerprint(*values: Any) -> str:
    """It covers what files hold, not where they are, and a function's code and what that uses."""
    digest = hashlib.sha256()
    for piece in _pieces(values, ()):
        digest.update(b"%d:" % len(piece) + piece)
    return digest.hexdigest()[:16]


def _pieces(value: Any, within: tuple[int, ...]) -> Iterator[bytes]:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bytes):
        yield value
    elif isinstance(value, float | int | str | None):
        yield repr(value).encode()
    elif id(value) not in within:  # a function may call itself
        yield b"("
        for part in _parts(value):
            yield from _pieces(part, (*within, id(value)))
        yield b")"


def _parts(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return value
    if isinstance(value, Mapping):
        return [part for pair in value.items() for part in pair]
    if isinstance(value, Node):
        return _node_parts(value)
    if isinstance(value, TableData):
        return _table_parts(value)
    if isinstance(value, StoredFile):
        return (value.content,)
    if isinstance(value, np.ndarray):
        return value.shape, value.tolist() if value.dtype == object else value.tobytes()
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if units.is_quantity(value):
        return value.magnitude, str(value.units)
    if units.carries_unit(value):  # an estimate
        return value.value, value.error, value.unit
    return _code_parts(value) or _object_parts(value)


def _node_parts(node: Node) -> list[Any]:
    """The first release's keys by position, then any later ones that are in use by name."""
    fields = type(node).model_fields
    ours = next(kind for kind in type(node).__mro__ if _is_ours(kind.__module__))
    first_keys = first_release.KEYS.get(ours.__name__, "").split()
    subclass_keys = [key for key in fields if key not in cast(type[Node], ours).model_fields]
    values = [getattr(node, key, None) for key in first_keys + subclass_keys]
    later = {
        key: getattr(node, key)
        for key in sorted(node.model_fields_set.difference(first_keys, subclass_keys))
        if not _is_default(getattr(node, key), fields[key])
    }
    if not later:
        return [type(node).__name__, *values]
    # A later key may pick something from a table's file that the first release did not keep.
    contents = [value.content for value in values if isinstance(value, StoredFile)]
    tables = [
        vars(content) | {"warnings": tuple(map(str, content.warnings))}  # stored sweeps count texts
        for content in contents
        if isinstance(content, TableData)
    ]
    return [type(node).__name__, *values, later, tables]


def _is_default(value: Any, field: FieldInfo) -> bool:
    if field.is_required():
        return False
    default = field.get_default(call_default_factory=True)
    return (value == default) is True  # an array compares entry by entry, and is no default


def _table_parts(table: TableData) -> Any:
    """In the form that `_object_parts` gave in the first release."""
    state = {name: getattr(table, name) for name in first_release.TABLE_ATTRIBUTES}
    return vars(copyreg)["__newobj__"], (TableData,), state, None, None


def _code_parts(value: Any) -> Any:
    if isinstance(value, ModuleType):
        return (value.__name__,)
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names, value.co_varnames
    if isinstance(value, partial):
        return value.func, value.args, value.keywords
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    if not isinstance(value, FunctionType | type):
        return None
    if _is_library(value.__module__) and "<locals>" not in value.__qualname__:
        return _lasting_module(value.__module__, value.__qualname__), value.__qualname__
    if isinstance(value, type):
        members = vars(value).items()
        own = {k: v for k, v in members if not k.startswith("_") or isinstance(v, FunctionType)}
        return own, value.__bases__
    used = list(_used(value.__globals__, list(_names(value.__code__))))
    enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
    return value.__code__, value.__defaults__, value.__kwdefaults__, enclosed, used


def _lasting_module(module: str, qualified_name: str) -> str:
    """A name for the module of a function or class, which stays when femheat's own ones move."""
    if not _is_ours(module) or module.startswith("femheat.analytic"):
        return module  # the closed forms have classes named like the model's, and stay in place
    name = qualified_name.partition(".")[0]
    homes = (home for home, names in first_release.HOMES.items() if name in names.split())
    return f"femheat.{next(homes, '')}"


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == "femheat"


def _used(namespace: Mapping[str, Any], names: list[str]) -> Iterator[Any]:
    """The values that code may reach by these names, also inside the user's own modules."""
    for name in filter(namespace.__contains__, names):
        yield (value := namespace[name])
        if isinstance(value, ModuleType) and not _is_library(value.__name__):
            yield from _used(vars(value), [other for other in names if other != name])


def _is_library(module: str | None) -> bool:
    """A library's globals hold caches, which differ from one run to the next."""
    package = (module or "").partition(".")[0]
    home = getattr(sys.modules.get(package), "__file__", None) or ""
    is_installed = package != "__main__" and "-packages" in home
    return is_installed or package in sys.stdlib_module_names or _is_ours(package)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _object_parts(value: Any) -> Any:
    """The state that pickling would save, whose bytes would differ with what is shared in it."""
    try:
        state = value.__reduce_ex__(4)
    except (TypeError, pickle.PicklingError):
        return type(value), getattr(value, "__dict__", None), getattr(value, "__name__", None)
    if isinstance(state, str):
        return state, getattr(value, "__wrapped__", None)
    return [list(part) if isinstance(part, Iterator) else part for part in state]
