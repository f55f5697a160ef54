"""Where the vertices go on a shape's curves: as few as give well-shaped cells.

A mesher that aims at one size everywhere fills a foil with tiny cells. Here each vertex gets a
partner on any curve close by instead, so that long, thin cells fit between the two.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial import KDTree

from femheat.arrays import Flags, Floats, Integers
from femheat.geometry.bundle import groups
from femheat.geometry.curved_edges import SAMPLES, fit_curves
from femheat.geometry.segments import cross, nearest, norm

# Points, along a new last axis, for parameters from 0 to 1.
Curve = Callable[[Floats], Floats]
# The length that sides should have near each of some points.
Sizes = Callable[[Floats], Floats]

_MOST_TURN = np.radians(46)
_MOST_ANGLE = np.radians(125)  # under which a vertex may see a piece of another curve
_MOST_GROWTH = 4.0  # of a piece's length, over that of the pieces around it
_SAME_NODE = 1e-7  # a node this close to a piece's end, over the piece's length, is that end
_SHORTEST_CUT = 1e-5  # of a piece's length: a node any nearer to its end has a partner already
_MOST_PIECES = 30_000
_MOST_ROUNDS = 60
_MISFIT = 1e-12  # of a polynomial, over the length of the piece
_MOST_SPANS = 400


class CurveNodes:
    """Curves cut into pieces. Each piece will be the side of a cell."""

    def __init__(self, curves: Sequence[Curve], is_line: Flags) -> None:
        self.curves = curves
        self.is_line = is_line
        self.owners: Integers = np.arange(len(curves))
        self.spans: Floats = np.tile([0.0, 1.0], (len(curves), 1))
        self.samples: Floats = np.array([curve(SAMPLES) for curve in curves])

    @property
    def lengths(self) -> Floats:
        lengths: Floats = norm(np.diff(self.samples, axis=1)).sum(axis=1)
        return lengths

    def cut_at(self, points: Floats, tolerance: float) -> None:
        """Put a vertex at each of the points that lies on a curve."""
        vertices = KDTree(self.samples[:, [0, -1]].reshape(-1, 2))
        points = points[vertices.query(points)[0] > tolerance]
        if not len(points):
            return
        cuts = {}
        reach = KDTree(points).query_ball_point(self._middles(), self.lengths)
        for piece, near in enumerate(reach):
            if near:
                at = self._piece(piece)
                t, distance = nearest(at, np.linspace(0, 1, 129), points[near])
                t = np.sort(t[distance <= tolerance])
                nodes = at(np.concatenate([[0], t, [1]]))
                from_previous = norm(np.diff(nodes[:-1], axis=0))
                from_end = norm(nodes[1:-1] - nodes[-1])
                cuts[piece] = t[np.minimum(from_previous, from_end) > tolerance]
        self._cut(cuts)

    def cut_at_knots(self) -> None:
        """Cut splines into the longest pieces that one polynomial follows to round-off."""
        rough = np.flatnonzero(~_fits(self.samples))
        self._cut({piece: _knots(self._piece(piece)) for piece in rough.tolist()})

    def divide(self, sizes: Sizes) -> None:
        """Cut until no piece is too long, turns too far, or dwarfs its neighbours."""
        self._match()
        for _ in range(_MOST_ROUNDS):
            if not self._cut(self._even_cuts(sizes)):
                break
        # Fixed beforehand, or each short piece made from here on would call for shorter ones.
        seeds, seed_lengths = KDTree(self._ends_and_middles()), np.repeat(self.lengths, 3)
        self._match()
        while self._cut(self._grading_cuts(seeds, seed_lengths)):
            self._match()

    def halve_sides(self, sides: Floats) -> bool:
        """For each cell's sides (cells, 4, 2 ends, 2), halve the longest that is a piece."""
        lengths = self.lengths
        distance, pieces = KDTree(self.samples[:, [0, -1]].mean(axis=1)).query(sides.mean(axis=2))
        found = np.where(distance < 1e-4 * lengths[pieces], lengths[pieces], 0)
        chosen = pieces[np.arange(len(sides)), found.argmax(axis=1)][found.any(axis=1)]
        self._cut({piece: np.array([0.5]) for piece in chosen.tolist()})
        self._match()
        return bool(chosen.size)

    def _match(self) -> None:
        """Give each node a partner on any curve that passes close by."""
        for _ in range(_MOST_ROUNDS):
            crowded = len(self.owners) > _MOST_PIECES
            if crowded or not (
                self._cut(self._opposite_cuts()) or self._cut(self._duplicate_edge_cuts())
            ):
                break

    def _piece(self, piece: int) -> Curve:
        curve, (low, high) = self.curves[self.owners[piece]], self.spans[piece]
        return lambda t: curve(low * (1 - t) + high * t)

    def _middles(self) -> Floats:
        return self.samples[:, len(SAMPLES) // 2]

    def _cut(self, cuts: dict[int, Floats]) -> bool:
        """Cut pieces at rising fractions of their spans. Tells whether there was any to cut."""
        counts = np.ones(len(self.owners), dtype=int)
        counts[list(cuts)] = [len(fractions) + 1 for fractions in cuts.values()]
        firsts = np.cumsum(counts) - counts
        spans, samples = np.repeat(self.spans, counts, 0), np.repeat(self.samples, counts, 0)
        for piece in np.flatnonzero(counts > 1).tolist():
            rows = slice(firsts[piece], firsts[piece] + counts[piece])
            t = np.concatenate([[0], cuts[piece], [1]])
            samples[rows] = self._piece(piece)(t[:-1, None] + np.diff(t)[:, None] * SAMPLES)
            parameters = np.interp(t, [0, 1], self.spans[piece])
            spans[rows] = np.column_stack([parameters[:-1], parameters[1:]])
        self.owners, self.spans, self.samples = np.repeat(self.owners, counts), spans, samples
        return bool((counts > 1).any())

    def _even_cuts(self, sizes: Sizes) -> dict[int, Floats]:
        """Cut each piece so that its parts share its length and its turning equally."""
        steps = np.diff(self.samples, axis=1)
        before, after = steps[:, :-1], steps[:, 1:]
        turns = np.abs(np.arctan2(cross(before, after), (before * after).sum(axis=-1)))
        turns = np.pad(turns, ((0, 0), (1, 1)))
        wanted = sizes((self.samples[:, 1:] + self.samples[:, :-1]).reshape(-1, 2) / 2)
        by_turn = (turns[:, 1:] + turns[:, :-1]) / 2 / _MOST_TURN
        by_size = norm(steps) / wanted.reshape(len(steps), -1) * (1 - 1e-9)
        counts = np.ceil(np.maximum(by_turn.sum(axis=1), by_size.sum(axis=1))).astype(int)
        cuts = {}
        for piece in np.flatnonzero(counts > 1).tolist():
            # On a line or an arc, cuts are exactly even, so that those of neighbours line up.
            fractions = np.arange(1, counts[piece]) / counts[piece]
            load = np.append(0, np.cumsum(by_turn[piece] + by_size[piece]))
            uneven = np.interp(fractions * load[-1], load, SAMPLES)
            cuts[piece] = uneven if np.abs(uneven - fractions).max() > 0.01 else fractions
        return cuts

    def _opposite_cuts(self) -> dict[int, Floats]:
        """Cut each piece opposite the vertex that would make the flattest triangle with it."""
        vertices, lengths = self.samples[:, [0, -1]].reshape(-1, 2), self.lengths
        reach = KDTree(vertices).query_ball_point(self._middles(), 0.55 * lengths)
        pieces = np.repeat(np.arange(len(reach)), [len(near) for near in reach])
        points = vertices[np.concatenate(reach).astype(int)]
        ends = self.samples[:, [0, -1]][pieces]
        is_other = norm(points[:, None] - ends).min(axis=1) > _SAME_NODE * lengths[pieces]
        pieces, points, ends = pieces[is_other], points[is_other], ends[is_other]

        chords, lengths = ends[:, 1] - ends[:, 0], lengths[pieces]
        t = np.clip(((points - ends[:, 0]) * chords).sum(axis=1) / lengths**2, 0, 1)
        distance, before = norm(ends[:, 0] + t[:, None] * chords - points), t * lengths
        on_curves = np.flatnonzero(~self.is_line[self.owners[pieces]])
        for piece, own in groups(pieces[on_curves]):
            rows = on_curves[own]
            t[rows], distance[rows] = nearest(self._piece(piece), SAMPLES, points[rows])
            arc_lengths = np.append(0, np.cumsum(norm(np.diff(self.samples[piece], axis=0))))
            before[rows] = np.interp(t[rows], SAMPLES, arc_lengths)
        # The angle that the piece fills in the view from a point, were it straight.
        after = lengths - before
        angles = np.arctan2(before, distance) + np.arctan2(after, distance)
        angles[np.minimum(before, after) < _SHORTEST_CUT * lengths] = 0
        flat = np.flatnonzero(angles > _MOST_ANGLE)
        flat = flat[np.argsort(-angles[flat], kind="stable")]
        flattest = flat[np.unique(pieces[flat], return_index=True)[1]]
        return {int(pieces[row]): t[[row]] for row in flattest}

    def _duplicate_edge_cuts(self) -> dict[int, Floats]:
        """Halve the longer of two pieces with the same ends, which would be one edge."""
        lengths, ends = self.lengths, self.samples[:, [0, -1]]
        boxes = KDTree(np.hstack([ends.min(axis=1), ends.max(axis=1)]))
        pairs = boxes.query_pairs(1e-6 * lengths.min(), output_type="ndarray")
        pairs = pairs[norm(np.diff(self._middles()[pairs], axis=1))[:, 0] > 1e-9 * lengths.min()]
        longer = pairs[np.arange(len(pairs)), lengths[pairs].argmax(axis=1)]
        return {piece: np.array([0.5]) for piece in longer.tolist()}

    def _ends_and_middles(self) -> Floats:
        return self.samples[:, [0, len(SAMPLES) // 2, -1]].reshape(-1, 2)

    def _grading_cuts(self, seeds: KDTree, seed_lengths: Floats) -> dict[int, Floats]:
        """Cut the pieces that are far longer than the seeds nearby."""
        lengths = self.lengths
        distance, near = seeds.query(self._ends_and_middles(), k=min(24, seeds.n))
        allowed = (_MOST_GROWTH * seed_lengths[near] + 1.5 * distance).min(axis=1)
        # The length allowed at each piece's start, middle and end, over its own length.
        shares = allowed.reshape(-1, 3) / lengths[:, None]
        step = np.minimum(0.9 * shares.min(axis=1), 0.4)
        fractions = np.choose(shares.argmin(axis=1), [step, 0.5, 1 - step])
        pieces = np.flatnonzero(shares.min(axis=1) < 1).tolist()
        if not pieces:
            return {}
        # Only one face of a foil is cut here: the other then gets an exact partner.
        spots = np.concatenate([self._piece(piece)(fractions[[piece]]) for piece in pieces])
        rivals = KDTree(spots).query_ball_point(spots, 0.5 * (step * lengths)[pieces])
        cuts: dict[int, Floats] = {}
        for piece, near_by in zip(pieces, rivals, strict=True):
            if not any(pieces[rival] in cuts for rival in near_by):
                cuts[piece] = fractions[[piece]]
        return cuts


def _fits(samples: Floats) -> Flags:
    noise = 50 * np.finfo(float).eps * np.abs(samples).max(axis=(1, 2))
    fits: Flags = fit_curves(samples)[1] <= _MISFIT * norm(np.ptp(samples, axis=1)) + noise
    return fits


def _knots(curve: Curve) -> Floats:
    """Found by bisection, since gmsh does not tell a spline's knots."""

    def fits(low: float, high: float) -> bool:
        return bool(_fits(curve(low + (high - low) * SAMPLES)[None])[0])

    knots = [0.0]
    while not fits(knots[-1], 1.0):
        good, bad = knots[-1], 1.0
        while bad - good > 1e-12:
            middle = (good + bad) / 2
            good, bad = (middle, bad) if fits(knots[-1], middle) else (good, middle)
        if len(knots) > _MOST_SPANS or good - knots[-1] < 1e-9:  # what is left is shape error
            return np.linspace(0, 1, _MOST_SPANS + 1)[1:-1]
        knots.append(good)
    return np.array(knots[1:])
