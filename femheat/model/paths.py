"""Paths such as `geometry.layers.wool.thickness`, which name the values of a model."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from numbers import Real
from typing import Any, get_args

from femheat.errors import InputError, ending_in, suggest
from femheat.model.node import Node, keys_of, refusals_under, stated_keys
from femheat.model.values import Conductivities, Coordinate, Formula, Quantity, Table, whole_kind
from femheat.text import units

_DEEPEST = 10


def _entries(holder: Any) -> dict[str, Any]:
    if isinstance(holder, Node):
        return {key: getattr(holder, key) for key in keys_of(type(holder))}
    if isinstance(holder, Mapping):
        return dict(holder)
    if isinstance(holder, tuple | list):
        return {str(index): entry for index, entry in enumerate(holder)}
    return {}


def _named_paths(holder: Any, walked: str) -> Iterator[str]:
    """The paths of what is stated below a part, with names for indices where there are any."""
    is_list = isinstance(holder, tuple | list)
    for key, entry in _entries(holder).items():
        if entry is not None and (isinstance(entry, Node) or not is_list):
            name = getattr(entry, "name", None) if is_list else None
            path = f"{walked}.{name or key}".lstrip(".")
            yield path
            yield from _named_paths(entry, path)


def _step(holder: Any, path: str, walked: str) -> tuple[str, str]:
    """The key that a path starts with, and the rest. A name may hold dots of its own."""
    entries = _entries(holder)
    choices = [(key, key) for key in entries]
    if isinstance(holder, tuple | list):
        choices += [(e.name, key) for key, e in entries.items() if getattr(e, "name", None)]
    text = path.lower() if isinstance(holder, Node) else path
    fits = [(name, key) for name, key in choices if text == name or text.startswith(name + ".")]
    head = path.split(".")[0]
    if not fits:
        if not entries:
            raise InputError(f"is a single value, with no part {head!r}.", walked)
        if longer := ending_in(path, _named_paths(holder, walked)):
            raise InputError(f"there is no {path!r}. {suggest(path, longer)}", walked)
        names = dict.fromkeys(name for name, _ in choices)
        raise InputError(f"there is no {head!r}. {suggest(head, names)}", walked)
    name, key = max(fits, key=lambda fit: len(fit[0]))
    if len({other for same, other in fits if same == name}) > 1:
        raise InputError(f"more than one entry is named {name!r}. Use its index.", walked)
    return key, path[len(name) + 1 :]


def lookup(holder: Any, path: str) -> tuple[str, Any]:
    """A path as it reads with indices for names, and the value there."""
    walked = ""
    while path:
        key, path = _step(holder, path, walked)
        holder, walked = _entries(holder)[key], f"{walked}.{key}".lstrip(".")
    return walked, holder


def _in_place_of(old: Any, new: Any) -> Any:
    """A bare number that replaces one in K/W is in K/W too, so that a study can vary it."""
    is_bare = isinstance(new, Real) and not isinstance(new, bool)
    is_bare = is_bare or (isinstance(new, str) and units.decimal_mark(new) is not None)
    kind = whole_kind(old) if is_bare else None
    return new if kind is None else f"{new} {kind.si}"


def is_stated(holder: Any, path: str) -> bool:
    """Whether the user gave the value at a path, which may instead follow from other keys."""
    above, _, key = path.rpartition(".")
    parent = lookup(holder, above)[1]
    return not isinstance(parent, Node) or parent._states(key)


def replaced(holder: Any, changes: Mapping[str, Any], walked: str = "") -> Any:
    """A copy with new values at the paths. Each part is validated once, after all its changes."""
    holder = _in_place_of(holder, changes[""]) if "" in changes else holder
    below: dict[str, dict[str, Any]] = {}
    for path, value in changes.items():
        if not path:
            continue
        try:
            key, rest = _step(holder, path, walked)
        except InputError:
            is_new = holder is None or isinstance(holder, Mapping)
            if not is_new or (holder and ("." in path or value is None)):
                raise
            if path.count(".") > _DEEPEST:
                raise InputError("has no part so far down. Check the path.", walked) from None
            key, _, rest = path.partition(".")
        below.setdefault(key, {})[rest] = value
    if not below:
        return holder
    old = _entries(holder)
    new = {
        key: replaced(old.get(key), inner, f"{walked}.{key}".lstrip("."))
        for key, inner in below.items()
    }
    stated = stated_keys(holder) if isinstance(holder, Node) else old
    kept = {key: value for key, value in (stated | new).items() if value is not None}
    if isinstance(holder, tuple | list):
        return tuple(kept.values())
    if not isinstance(holder, Node):
        return kept if kept or holder is not None else None
    with refusals_under(walked):
        return type(holder)(**kept)


@cache
def _rules(kind: type[Node]) -> dict[str, Quantity | None]:
    def first_rule(parts: tuple[Any, ...]) -> Quantity | None:
        for part in parts:
            found = part if isinstance(part, Quantity) else first_rule(get_args(part))
            if found:
                return found
        return None

    rules = {
        key: first_rule((*field.metadata, field.annotation))
        for key, field in kind.model_fields.items()
    }
    return rules | {"edges": replace(get_args(Coordinate)[1], keywords=("rest",)), "faces": None}


def quantities(
    holder: Any, path: str = "", rule: Quantity | None = None, index: tuple[int, ...] = ()
) -> Iterator[tuple[str, Any, Quantity]]:
    """Every physical value below a part of a model, with its path and its rule."""
    if isinstance(holder, Node) and not isinstance(holder, Formula | Table):
        rules = _rules(type(holder))
        for key, entry in _entries(holder).items():
            if entry is not None:
                yield from quantities(entry, f"{path}.{key}" if path else key, rules[key])
    elif isinstance(holder, Mapping):
        for key, entry in holder.items():
            yield from quantities(entry, f"{path}.{key}", rule)
    elif isinstance(holder, tuple):
        for position, entry in enumerate(holder):
            yield from quantities(entry, f"{path}.{position}", rule, (*index, position))
    elif rule is not None and not (isinstance(holder, str) and holder in rule.keywords):
        yield (
            path,
            holder,
            rule.at(index) if isinstance(rule, Conductivities) else rule.for_value(holder),
        )
