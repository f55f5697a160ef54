"""Telling the caller how far a solve has come."""

from typing import Any, Protocol


class Progress(Protocol):
    """Told what the solver is doing and, where that is known, what fraction of it is done."""

    def __call__(self, activity: str, fraction: float | None, /) -> None: ...


def silence(activity: str, fraction: float | None, /) -> None:
    """The progress that nobody is told of."""


class Onward:
    """Progress that only moves forward, through runs that each count from 0.

    How many runs will be needed is not known, so each takes a share of what is left.
    """

    SHARE = 0.4

    def __init__(self, progress: Progress) -> None:
        self._progress, self._earlier, self._whole, self._part = progress, 0.0, 0.0, 0.0

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled solution leaves the caller's function behind, which may hold a stream."""
        return Onward, (silence,)

    def __call__(self, activity: str, fraction: float | None, /) -> None:
        if fraction is not None:
            if fraction < self._part:
                self._earlier = self._whole
            self._part = fraction
            self._whole = self._earlier + (1 - self._earlier) * self.SHARE * fraction
        self._progress(activity, self._whole or None)
