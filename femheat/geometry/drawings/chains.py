"""Joining a layer's loose lines and arcs into closed outlines, with small gaps healed."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from femheat.arrays import Floats, Integers
from femheat.errors import InputError
from femheat.geometry.cells.outline import clusters
from femheat.geometry.segments import Place, Segment

# A gap is healed if it is at most this share of the drawing, and of each segment that it parts.
_GAP_OF_DRAWING, _GAP_OF_SEGMENT = 1e-3, 0.2


@dataclass(frozen=True)
class Chains:
    """What a layer's segments form."""

    outlines: list[list[Segment]]
    loose: list[Segment]  # those in no closed outline
    free_ends: Floats
    healed: Floats  # where the gaps were


def join(paths: Sequence[Sequence[Segment]], breadth: float, close: float, place: Place) -> Chains:
    """Ends within `close` of each other are one. `breadth` is the size of the whole drawing."""
    outlines, segments = [], []
    for path in paths:
        kept = [segment for segment in path if segment.length() > close]
        # An entity that closes is an outline by itself, whatever else touches it.
        own = _joined(kept, 0.0, close) if kept else None
        if own is not None and own[0].outlines and not own[0].loose:
            outlines += own[0].outlines
        else:
            segments += kept
    if not segments:
        return Chains(outlines, [], np.zeros((0, 2)), np.zeros((0, 2)))
    chains, forks = _joined(_distinct(segments, close), _GAP_OF_DRAWING * breadth, close)
    if len(forks):
        raise InputError(
            f"three or more lines meet at {place(forks[0])}, so the outline is not clear. "
            "Remove the extra line, or draw each outline as a closed polyline."
        )
    return replace(chains, outlines=outlines + chains.outlines)


def _distinct(segments: list[Segment], close: float) -> list[Segment]:
    """Without the segments that are drawn twice."""
    samples = np.array([segment.at(np.linspace(0, 1, 5)) for segment in segments])
    both_ways = np.concatenate([samples, samples[:, ::-1]]).reshape(2 * len(samples), -1)
    twins = KDTree(both_ways).query_pairs(close, p=np.inf, output_type="ndarray") % len(samples)
    repeated = set(twins[twins[:, 0] != twins[:, 1]].max(axis=1).tolist())
    return [segment for index, segment in enumerate(segments) if index not in repeated]


def _joined(segments: list[Segment], gap: float, close: float) -> tuple[Chains, Floats]:
    """The chains, and the points where outlines fork."""
    ends = np.concatenate([segment.points[[0, -1]] for segment in segments])
    touching = KDTree(ends).query_pairs(close, output_type="ndarray")
    joints = clusters(len(ends), touching)
    limits = np.minimum(gap, _GAP_OF_SEGMENT * np.repeat([s.length() for s in segments], 2))
    gaps = _gaps(ends, np.flatnonzero(np.bincount(joints)[joints] == 1), limits)
    joints = clusters(len(ends), np.concatenate([touching, gaps]))
    degrees = np.bincount(joints)
    vertices = ends[np.unique(joints, return_index=True)[1]]
    links = joints.reshape(-1, 2)
    segments = [
        segment.with_ends(*vertices[link]) for segment, link in zip(segments, links, strict=True)
    ]

    outlines, loose, forks = [], [], []
    chains = clusters(len(degrees), links)[links[:, 0]]
    for chain in np.unique(chains):
        members = np.flatnonzero(chains == chain)
        passed = np.unique(links[members])
        if (degrees[passed] == 2).all():
            outlines.append(_in_order([segments[member] for member in members], links[members]))
            continue
        loose += [segments[member] for member in members]
        if len(members) >= len(passed):  # not a tree, so it holds a loop
            forks += passed[degrees[passed] > 2].tolist()
    return Chains(outlines, loose, vertices[degrees == 1], ends[gaps[:, 0]]), vertices[forks]


def _gaps(ends: Floats, free: Integers, limits: Floats) -> Integers:
    """Pairs of free ends that are each other's nearest, and near enough."""
    if len(free) < 2:
        return np.zeros((0, 2), dtype=int)
    distance, other = (found[:, 1] for found in KDTree(ends[free]).query(ends[free], k=2))
    own = np.arange(len(free))
    near = distance <= np.minimum(limits[free], limits[free[other]])
    chosen = np.flatnonzero(near & (other[other] == own) & (own < other))
    return np.column_stack([free[chosen], free[other[chosen]]])


def _in_order(segments: list[Segment], links: Integers) -> list[Segment]:
    """The segments of a closed chain, each beginning where the last one ends."""
    meeting = defaultdict(list)
    for index, link in enumerate(links.tolist()):
        for joint in link:
            meeting[joint].append(index)
    outline, index, joint = [], 0, links[0, 0]
    for _ in segments:
        forward = links[index, 0] == joint
        outline.append(segments[index] if forward else segments[index].reversed())
        joint = links[index, int(forward)]
        index = sum(meeting[joint]) - index
    return outline
