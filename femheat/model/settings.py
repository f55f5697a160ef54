"""What to solve for, and how closely."""

from typing import Annotated, Any, Literal, NoReturn

from pydantic import BeforeValidator, Field

from femheat.errors import InputError
from femheat.model.node import Keyword, Node, shown
from femheat.model.values import Length
from femheat.text import units

MAX_UNKNOWNS = 5_000_000
TIGHTEST = 1e-10
MELTING_TOLERANCE = 1e-2  # the default with a melting front, whose cells must be as fine as that
VOLUME_TOLERANCE = 1e-3  # the default in a volume, where each digit costs far more


def check_cell_count(count: float) -> None:
    """Refuse a `solve.fixed.size` that gives so many cells, before they are made."""
    if count > MAX_UNKNOWNS:
        raise InputError(
            f"solve.fixed.size gives {count:.3g} cells; the limit is {MAX_UNKNOWNS:,} unknowns. "
            "Choose a larger size."
        )


def _tolerance(value: object) -> float:
    number = units.parse_number(value) if isinstance(value, str) else value
    if not isinstance(number, int | float) or not TIGHTEST <= number <= 0.5:
        raise InputError(f"must be a number from {TIGHTEST:g} to 0.5, not {shown(value)}.")
    return float(number)


def _whole(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError("must be a whole number.")
    return value


_WHOLE = BeforeValidator(_whole)


class Fixed(Node):
    """One solve on a chosen mesh: cells no longer than `size`, then halved `refinements` times."""

    order: Annotated[int, Field(ge=1, le=10), _WHOLE] = 2
    size: Length | None = None
    refinements: Annotated[int, Field(ge=0, le=12), _WHOLE] = 0
    steps: Annotated[int, Field(ge=1, le=100_000), _WHOLE] | None = None


class Solve(Node):
    """The tolerance that every reported value must meet, and the limit on the work for it."""

    tolerance: Annotated[float, Field(ge=TIGHTEST, le=0.5), BeforeValidator(_tolerance)] = 1e-4
    max_unknowns: Annotated[int, Field(ge=1, le=MAX_UNKNOWNS), _WHOLE] = 300_000
    fixed: Fixed | None = None
    assembly: Keyword[Literal["fast", "reference"]] = "fast"

    def __call__(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("model.solve holds the settings. To solve, call femheat.solve(model).")


class Output(Node):
    """The units of tables, pictures and the report. The JSON keeps its own."""

    units: Keyword[Literal["SI", "US"]] | None = None
    per: Keyword[Literal["length", "area"]] | None = None
