"""The errors and the warning that femheat gives, and help with wording them."""

import inspect
import warnings
from collections.abc import Iterable
from copy import copy
from difflib import get_close_matches

_MOST_LISTED = 30


class FemheatError(Exception):
    """The base of every error that femheat raises on purpose."""


class InputError(FemheatError, ValueError):
    """The input is refused. The message names the place, the cause and the fix."""

    def __init__(self, reason: str, path: str = "", file: str = "") -> None:
        super().__init__(reason, path, file)
        self.reason = reason
        self.path = path
        self.file = file

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.path, self.reason) if part)

    def under(self, parent: str) -> "InputError":
        """The same refusal, seen from the key that holds the refused one."""
        return InputError(self.reason, ".".join(p for p in (parent, self.path) if p), self.file)

    def in_file(self, file: object) -> "InputError":
        """The same refusal, naming the file that it was found in unless it names one."""
        return InputError(self.reason, self.path, self.file or str(file))


class SolveError(FemheatError, RuntimeError):
    """No solution was found, as in thermal runaway, so there is no number to give."""


class TooLarge(SolveError):
    """The equations on this mesh would pass a limit of size."""


class SetupError(FemheatError, RuntimeError):
    """Something is missing from this computer. The message says what to install."""


class FemheatWarning(UserWarning):
    """Something about a result that its reader should know. Its text is in `Solution.warnings`.

    `code` is a short, stable name for its kind. The manual's page on warnings lists them.

    Within femheat a warning is a value, kept with the table, mesh or result that it is about.
    Only the public functions issue it, by `warn_caller`.
    """

    def __init__(self, *args: object, code: str = "other") -> None:
        super().__init__(*args)
        self.code = code

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FemheatWarning):
            return NotImplemented
        return (self.code, str(self)) == (other.code, str(other))

    def __hash__(self) -> int:
        return hash((self.code, str(self)))

    def under(self, place: str) -> "FemheatWarning":
        """The same warning, headed by the place that it is about."""
        return FemheatWarning(f"{place}: {self}", code=self.code)


def warn_caller(found: Iterable[FemheatWarning]) -> list[str]:
    """Issue each warning once, at the line of the user's code that called femheat.

    Returns their texts, which are what a result keeps.
    """
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("femheat.", "contextlib")):
        frame, level = frame.f_back, level + 1
    distinct = list(dict.fromkeys(found))
    for warning in distinct:
        # A copy, as a filter may raise it, and a cached mesh must not keep the traceback.
        warnings.warn(copy(warning), stacklevel=level)
    return [str(warning) for warning in distinct]


def ending_in(tail: str, paths: Iterable[str]) -> list[str]:
    """The dotted paths whose last parts are these, in any letter case."""
    return [path for path in paths if path.lower().endswith(f".{tail.lower()}")]


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the known names, and lists them."""
    names = list(known)
    if not names:
        return "There are none."
    lowered = {candidate.lower(): candidate for candidate in names}
    alike = [lowered[match] for match in get_close_matches(name.lower()[:100], lowered, n=5)]
    tails = [] if name.lower() in lowered else ending_in(name, names)
    near = tails + alike
    guess = f"Did you mean {near[0]!r}? " if near and len(tails) < 2 else ""
    if len(names) > _MOST_LISTED:
        names = [*list(dict.fromkeys(near + names))[:_MOST_LISTED], "..."]
    return f"{guess}Choose from: {', '.join(names)}."
