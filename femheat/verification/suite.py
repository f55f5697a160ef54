"""`verify`: run the cases, and gather what they find."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from femheat.errors import InputError, SolveError, suggest
from femheat.solver.progress import Progress
from femheat.verification import (
    enclosures,
    fields,
    fins,
    layers,
    manufactured,
    published,
    transients,
    volumes,
)
from femheat.verification.checks import Cases
from femheat.verification.report import Group, Verification

GROUPS: dict[str, Cases] = {
    "Closed forms": layers.CASES | fields.CASES | fins.CASES | enclosures.CASES,
    "Transients": transients.CASES,
    "Simpler theories in their limits": fins.LIMITS | transients.LIMITS,
    "Benchmarks": published.CASES,
    "Volumes": volumes.CASES,
    "Manufactured solutions": manufactured.CASES,
    "Order in time": transients.TIME_ORDERS,
}
SLOW_GROUPS: dict[str, Cases] = {"Benchmarks of volumes": volumes.BENCHMARKS}


def verify(
    only: str | Iterable[str] | None = None, *, slow: bool = False, progress: Progress | None = None
) -> Verification:
    """Check the finite elements against closed forms, benchmarks and manufactured solutions.

    `only` keeps the cases whose name, or whose group's name, holds one of the given texts.
    `slow` adds the two volumes of ISO 10211, which take about a minute.
    A failure raises nothing: see `passed`.

    >>> verify("eccentric pipe").passed
    True
    """
    known = GROUPS | SLOW_GROUPS if slow else GROUPS
    chosen = _chosen(known, [only] if isinstance(only, str) else list(only or [""]))
    groups = {title: Group(title) for title, _ in chosen}
    for done, (title, name) in enumerate(chosen):
        if progress:
            progress(name, done / len(chosen))
        try:
            groups[title].checks += [replace(check, case=name) for check in known[title][name]()]
        except (InputError, SolveError, np.linalg.LinAlgError) as problem:
            groups[title].unsolved[name] = str(problem)
    return Verification(list(groups.values()))


def _chosen(known: dict[str, Cases], texts: list[str]) -> list[tuple[str, str]]:
    every = [(title, name) for title, cases in known.items() for name in cases]
    kept = set()
    for text in texts:
        found = {case for case in every if any(text.lower() in part.lower() for part in case)}
        if not found:
            names = [*known, *(name for _, name in every)]
            raise InputError(f"no case is named like {text!r}. {suggest(text, names)}", "only")
        kept |= found
    return [case for case in every if case in kept]
