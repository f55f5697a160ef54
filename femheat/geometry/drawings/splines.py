"""Splines, cut at their knots, so that each piece is smooth even if they have kinks."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from femheat.arrays import Floats
from femheat.geometry.segments import Segment, bezier, cross, norm

_ROUND_OFF = 1e-9  # relative to a spline's size, or to the range of its knots


def arc_spans(arc: Segment) -> list[Segment]:
    """An arc as rational quadratics, which stay exact when they are stretched."""
    turn = 4 * np.arctan(abs(arc.bulge))
    count = int(np.ceil(turn / (np.pi / 2) - _ROUND_OFF))
    points, weight = arc.at(np.linspace(0, 1, 2 * count + 1)), np.cos(turn / count / 2)
    spans = []
    for start, middle, end in zip(points[:-1:2], points[1::2], points[2::2], strict=True):
        foot = (start + end) / 2
        poles = np.array([start, foot + (middle - foot) * (1 + weight) / weight, end])
        spans.append(Segment(poles, weights=np.array([1, weight, 1])))
    return spans


def spline_spans(entity: Any, placed: Callable[[Any], Floats]) -> list[Segment]:
    """The pieces of a SPLINE, with `placed` to put its points in the drawing."""
    knots, points, weights, degree = _definition(entity)
    points = placed(points)
    origin, size = points[0], np.ptp(points, axis=0).max()
    weighted = np.column_stack([(points - origin) * weights[:, None], weights])
    curve = BSpline(knots, weighted, degree)
    breaks = np.unique(knots[degree:-degree])
    if len(breaks) == 2:  # it may close on itself
        breaks = np.linspace(breaks[0], breaks[1], 3)
    spans = []
    for low, high in pairwise(breaks):
        if high - low <= _ROUND_OFF * np.ptp(breaks):
            continue
        span = bezier(curve, degree, low, high)
        poles = span.points + origin
        chord, offsets = poles[-1] - poles[0], poles - poles[0]
        if norm(offsets).max() <= _ROUND_OFF * size:
            continue
        is_line = np.abs(cross(chord, offsets)).max() < _ROUND_OFF * (chord @ chord)
        spans.append(Segment(poles[[0, -1]]) if is_line else Segment(poles, weights=span.weights))
    return spans


def _definition(entity: Any) -> tuple[Floats, Floats, Floats, int]:
    """Knots, control points, weights and degree. ezdxf leaves some closed splines open."""
    if not entity.control_point_count():
        through = np.array(entity.fit_points, dtype=float)
        through = through[np.append(True, np.diff(through, axis=0).any(axis=1))]
        has_tangents = entity.dxf.hasattr("start_tangent") and entity.dxf.hasattr("end_tangent")
        is_repeated = _coincide(through[0], through[-1], through)
        if entity.closed and not (is_repeated and has_tangents):
            ring = np.vstack([through[:-1] if is_repeated else through, through[:1]])
            along = np.append(0, np.cumsum(np.linalg.norm(np.diff(ring, axis=0), axis=1)))
            curve = make_interp_spline(along, ring, k=3, bc_type="periodic")
            return curve.t, curve.c, np.ones(len(curve.c)), 3
    points, degree = np.array(entity.control_points, dtype=float), entity.dxf.degree
    if entity.closed and len(entity.knots) == len(points) + 1:  # the knots of one period
        return _periodic(np.array(entity.knots), points, entity.weights, degree)
    spline = entity.construction_tool()
    points, degree = np.array([point.xyz for point in spline.control_points]), spline.degree
    knots, weights = np.array(spline.knots()), np.array(spline.weights() or np.ones(len(points)))
    ends = BSpline(knots, points * weights[:, None], degree)(knots[[degree, -degree - 1]])
    ends /= BSpline(knots, weights, degree)(knots[[degree, -degree - 1]])[:, None]
    if entity.closed and not _coincide(ends[0], ends[1], points, 1e-3):
        return _periodic(np.arange(len(points) + 1.0), points, weights, degree)
    return knots, points, weights, degree


def _periodic(
    period: Floats, points: Floats, weights: Any, degree: int
) -> tuple[Floats, Floats, Floats, int]:
    weights = np.array(weights) if len(weights) else np.ones(len(points))
    laps, steps = np.divmod(np.arange(-degree, len(points) + degree + 1), len(points))
    wrapped = np.arange(len(points) + degree) % len(points)
    return period[steps] + laps * np.ptp(period), points[wrapped], weights[wrapped], degree


def _coincide(first: Floats, second: Floats, among: Floats, share: float = _ROUND_OFF) -> bool:
    return bool(np.abs(first - second).max() <= share * np.ptp(among, axis=0).max())
