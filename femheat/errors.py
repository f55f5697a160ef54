"""The errors that femheat raises, and help with wording them."""

from collections.abc import Iterable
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
    """Something about a result that its reader should know. It is in `Solution.warnings` too."""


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
