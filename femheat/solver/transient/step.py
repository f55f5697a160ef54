"""What a time step starts from and gives, by either method."""

from dataclasses import dataclass

from femheat.arrays import Floats


@dataclass(frozen=True)
class State:
    """The solution at one time, with the local parts of its equations."""

    u: Floats
    content: Floats
    flows: Floats
    storing: Floats | None = None
    density: Floats | None = None  # J/m³ at the cells' points, where theta alone does not fix it


@dataclass(frozen=True)
class Variation:
    """A small content that is added to a step's start, and a small load that lasts for it."""

    content: Floats
    load: Floats


@dataclass(frozen=True)
class Step:
    """A step's end, the averages over it, and its stages."""

    dt: float
    end: State
    mean_u: Floats
    mean_flows: Floats
    first_storing: Floats  # the rate of storage that the step's polynomial has at its start
    doubt: float  # the kelvin that round-off in its last solve may have cost
    stages: Floats  # (stages, entries): the field at each, the last being the end
    stage_gains: Floats  # the same of the content since the start, summed to a vector
    stage_flows: Floats  # and of the flows
    stage_parts: tuple[Floats, Floats] | None = None  # each stage's flows and storage, stacked


@dataclass(frozen=True)
class Effort:
    """How hard to work on a step's equations."""

    settled: float  # Newton's last step, in kelvin
    polish: bool  # check even a linear solve, as heat rates will be read from it
    insist: bool  # go on to the costly coupled method, rather than ask for a shorter step
