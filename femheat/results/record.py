"""A read-only group of results."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from femheat.errors import suggest
from femheat.results.estimate import Estimate

# The `format` of every JSON object that femheat writes. Keys may be added without raising it.
RESULT_FORMAT = 1


class Record(Mapping[str, Any]):
    """Results by name, as `record["min"]` or `record.min`."""

    def __init__(self, entries: Mapping[str, Any]) -> None:
        self._entries = {k: Record(v) if isinstance(v, dict) else v for k, v in entries.items()}

    def __getitem__(self, name: str) -> Any:
        if name not in self._entries:
            raise KeyError(f"there is no {name!r}. {suggest(str(name), self._entries)}")
        return self._entries[name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        try:
            return self[name]
        except KeyError as problem:
            raise AttributeError(*problem.args) from None

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return repr(self._entries)


def plain(entry: Any) -> Any:
    """A result as JSON's types."""
    if isinstance(entry, Estimate):
        return entry.to_dict()
    if isinstance(entry, Mapping):
        return {name: plain(inner) for name, inner in entry.items()}
    return entry.tolist() if isinstance(entry, np.ndarray | np.generic) else entry


def flattened(entries: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Estimate]]:
    """Every estimate, with its path."""
    for name, entry in entries.items():
        if isinstance(entry, Estimate):
            yield prefix + name, entry
        elif isinstance(entry, Mapping):
            yield from flattened(entry, f"{prefix}{name}.")
