"""What a drawing shows on each layer, in metres."""

from dataclasses import dataclass, field

from femheat.geometry.segments import Segment

_OUTERMOST, _IGNORE = 1, 2  # hatch styles: all islands stay empty, or all are filled


@dataclass(frozen=True, eq=False)
class Clip:
    """The frame that a block is cut to."""

    outline: list[Segment]
    inverted: bool  # whether it is the outside that shows


@dataclass(frozen=True, eq=False)
class Figure:
    """One entity: a run of lines, or the loops of something filled."""

    layer: str
    paths: list[list[Segment]]
    clips: tuple[Clip, ...]
    # The hatch style, if it is filled. By the usual one, 0, islands are empty and full in turn.
    style: int | None = None

    def fills(self, loops_around: int) -> bool:
        """Whether a place inside so many of its loops is filled."""
        if self.style == _OUTERMOST:
            return loops_around == 1
        return loops_around > 0 if self.style == _IGNORE else loops_around % 2 == 1


@dataclass
class Sheet:
    """The model space of a drawing, with its blocks put in place."""

    unit: float
    header_unit: float | None
    figures: list[Figure] = field(default_factory=list)
    notes: dict[str, None] = field(default_factory=dict)  # how it differs from what CAD shows
