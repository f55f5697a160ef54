"""Writing each isotherm's temperature on it, where there is room."""

from collections.abc import Mapping

import numpy as np
from scipy.spatial import KDTree

from femheat.arrays import Floats
from femheat.output.pictures.fields.canvas import LETTER, Canvas

_SIZE = 13
_CLEAR = 5.5  # pixels from a label's middle to any other line, so that it belongs to one
_AMPLE = 22  # more room than this is no better
_MOST_TRIED = 400  # places on one isotherm

Label = tuple[Floats, float]  # its middle, and half its length


def label_isotherms(
    canvas: Canvas,
    isotherms: Mapping[str, Floats],
    borders: Floats,
    stressed: int,
    taken: list[Label],
) -> None:
    """Lines are `segments` in pixels. The first `stressed` isotherms are labelled in any case.

    `taken` holds the labels that are there already, and gets the new ones.
    """
    lines = {words: _dotted(ends) for words, ends in isotherms.items()}
    for rank, (words, ends) in enumerate(isotherms.items()):
        ends = ends[(ends[:, 0] != ends[:, 1]).any(axis=1)]
        if not len(ends):
            continue
        ends = ends[:: 1 + len(ends) // _MOST_TRIED]
        places, steps = ends.mean(axis=1), ends[:, 1] - ends[:, 0]
        reach = LETTER * _SIZE * len(words) / 2 + 2
        halves = reach * steps / np.linalg.norm(steps, axis=1, keepdims=True)
        others = [_dotted(borders), *(dots for other, dots in lines.items() if other != words)]
        distances = KDTree(np.vstack(others)).query([places - halves, places, places + halves])[0]
        room = np.minimum(distances.min(axis=0), _AMPLE)
        for place, other_reach in taken:
            room[np.linalg.norm(places - place, axis=1) < reach + other_reach + 2] = -1
        # Of places that are equally good, take the one nearest the isotherm's middle.
        best = (room - 1e-3 * np.linalg.norm(places - places.mean(axis=0), axis=1)).argmax()
        if room[best] >= _CLEAR or rank < stressed:
            angle = (np.degrees(np.arctan2(steps[best, 1], steps[best, 0])) + 89) % 180 - 89
            canvas.write(words, places[best], _SIZE, angle=angle, is_boxed=True)
            taken.append((places[best], reach))


def _dotted(ends: Floats) -> Floats:
    """Points a few pixels apart along some segments."""
    steps = ends[:, 1] - ends[:, 0]
    counts = 1 + (np.linalg.norm(steps, axis=1) // 3).astype(int)
    owners = np.repeat(np.arange(len(ends)), counts)
    ranks = np.arange(len(owners)) - (counts.cumsum() - counts)[owners]
    return np.asarray(ends[owners, 0] + steps[owners] * (ranks / counts[owners])[:, None])
