"""The doubt in a model's values. A solve ignores it; `femheat.uncertainty` reads it."""

import math
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator

from femheat.errors import InputError
from femheat.model.node import Named, Node, keys_of, shown
from femheat.text import units

_DEEPEST = 12  # parts of a path


def _amount(value: Any) -> float | str:
    """A number or text with a unit. What it measures is known only beside its path."""
    if units.carries_unit(value):
        value = units.quantity_text(value)
    if isinstance(value, str):
        number, unit = units.split_quantity(value)
        return value if unit else number
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    raise InputError(f'must be a number, or text such as "10 %" or "2 K", not {shown(value)}.')


def _deviation(value: Any) -> float | str:
    if isinstance(value, list | tuple):
        raise InputError("is a list. Write a range as { between = [low, high] }.")
    amount = _amount(value)
    if (units.split_quantity(amount)[0] if isinstance(amount, str) else amount) <= 0:
        raise InputError(f"a standard deviation must be positive, not {shown(value)}.")
    return amount


_Amount = Annotated[Any, PlainValidator(_amount, json_schema_input_type=float | str)]
_Deviation = Annotated[Any, PlainValidator(_deviation, json_schema_input_type=float | str)]


class Doubt(Node):
    """A standard deviation about the model's value, or a range over which it is uniform."""

    standard_deviation: _Deviation | None = None
    between: tuple[_Amount, _Amount] | None = None
    correlations: Named[Annotated[float, Field(ge=-1, le=1)]] | None = None

    def _check(self) -> None:
        self._require_one("standard_deviation", "between")


def _doubt(value: Any) -> Any:
    if isinstance(value, Mapping):
        return Doubt(**{str(key): entry for key, entry in value.items()})
    return value if isinstance(value, Doubt) else _deviation(value)


def _by_whole_paths(table: Any) -> Any:
    """TOML reads a path without quotes as tables within tables."""

    def entries(holder: Mapping[Any, Any], walked: str) -> Iterator[tuple[str, Any]]:
        for key, entry in holder.items():
            is_table = isinstance(entry, Mapping) and walked.count(".") < _DEEPEST
            # A key in quotes is a whole path, so the table below it is a doubt, however misspelt.
            is_part = is_table and entry and "." not in str(key)
            if is_part and not {str(name).lower() for name in entry} & set(keys_of(Doubt)):
                yield from entries(entry, f"{walked}{key}.")
            else:
                yield f"{walked}{key}", entry

    return dict(entries(table, "")) if isinstance(table, Mapping) else table


_Entry = Annotated[Any, PlainValidator(_doubt, json_schema_input_type=float | str | Doubt)]
Uncertain = Annotated[Named[_Entry], BeforeValidator(_by_whole_paths)]
