"""Where to draw a network's nodes."""

from typing import Any

import numpy as np

from routing.arrays import Floats, Ints

_PIVOTS = 30
_MOST_NODES_TO_REFINE = 300
_REFINEMENTS = 80
_HAIR = 0.002
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def lay_out(tail: Ints, head: Ints, position: Floats, geographic: bool) -> Floats:
    """A row of x and y per node, whose longer side spans 0 to 1. NaN marks an unknown position."""
    known = np.isfinite(position).all(axis=1)
    if not positions_serve(position):
        return _normalized(_from_hops(len(position), tail, head))
    xy = np.full(position.shape, np.nan)
    xy[known] = _normalized(_projected(position[known]) if geographic else position[known])
    return _normalized(_beside_neighbours(xy, tail, head))


def positions_serve(position: Floats) -> bool:
    known = position[np.isfinite(position).all(axis=1)]
    return len(known) > 0 and 2 * len(known) >= len(position) and np.ptp(known, axis=0).any()


def fanned_out(xy: Floats) -> Floats:
    """Nodes that share a place move a hair apart, so that zooming in tells them apart."""
    _, place, counts = np.unique(xy.round(4), axis=0, return_inverse=True, return_counts=True)
    place = place.ravel()  # NumPy 2.0.0 returns a column.
    order = np.argsort(place, kind="stable")
    rank = np.empty(len(xy), np.int64)
    rank[order] = np.arange(len(xy)) - (counts.cumsum() - counts)[place[order]]
    return np.asarray(xy + _HAIR * np.sqrt(rank)[:, None] * _scatter(len(xy))[rank])


def _normalized(xy: Floats) -> Floats:
    return np.asarray((xy - xy.min(axis=0)) / (np.ptp(xy, axis=0).max() or 1.0))


def _projected(degrees: Floats) -> Floats:
    longitude, latitude = degrees.T
    if np.ptp(longitude % 360) < np.ptp(longitude) / 2:  # It straddles the date line.
        longitude = longitude % 360
    shrink = max(0.2, np.cos(np.radians(latitude.mean())))
    return np.column_stack([longitude * shrink, latitude])


def _scatter(count: int) -> Floats:
    """Unit steps in directions that differ from node to node."""
    angle = _GOLDEN_ANGLE * np.arange(count)
    return np.column_stack([np.cos(angle), np.sin(angle)])


def _beside_neighbours(xy: Floats, tail: Ints, head: Ints) -> Floats:
    ends, others = np.concatenate([tail, head]), np.concatenate([head, tail])
    aside = 0.035 * _scatter(len(xy))
    while (usable := np.isnan(xy[ends, 0]) & ~np.isnan(xy[others, 0])).any():
        total = np.zeros_like(xy)
        np.add.at(total, ends[usable], xy[others[usable]])
        nodes, counts = np.unique(ends[usable], return_counts=True)
        xy[nodes] = total[nodes] / counts[:, None] + aside[nodes]
    apart = np.flatnonzero(np.isnan(xy[:, 0]))
    xy[apart] = np.column_stack([np.linspace(0, 1, len(apart)), np.full(len(apart), -0.08)])
    return xy


def _from_hops(count: int, tail: Ints, head: Ints) -> Floats:
    """Pivot MDS (Brandes and Pich), then stress majorization where all pairs are affordable."""
    from scipy.sparse import csr_array

    if count < 3:
        return np.column_stack([np.arange(count, dtype=float), np.zeros(count)])
    links = csr_array((np.ones(len(tail)), (tail, head)), shape=(count, count))
    squares = _hops(links, np.linspace(0, count - 1, min(count, _PIVOTS)).astype(int)).T ** 2
    squares = squares - squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes, strengths, _ = np.linalg.svd(squares, full_matrices=False)
    # Nodes that the pivots cannot tell apart would lie on top of each other.
    xy = _normalized(axes[:, :2] * np.sqrt(strengths[:2])) + 0.004 * _scatter(count)
    if count <= _MOST_NODES_TO_REFINE:
        xy = _refined(xy, _hops(links, np.arange(count)))
    return np.asarray(xy)


def _hops(links: Any, sources: Ints) -> Floats:
    from scipy.sparse.csgraph import dijkstra

    hops: Floats = dijkstra(links, directed=False, unweighted=True, indices=sources)
    apart = np.isinf(hops)
    hops[apart] = hops[~apart].max() + 1
    return hops


def _refined(xy: Floats, hops: Floats) -> Floats:
    weight = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.inv(np.diag(weight.sum(axis=1)) - weight + 1 / len(xy))
    points = xy[:, 0] + 1j * xy[:, 1]
    for _ in range(_REFINEMENTS):
        apart = points[:, None] - points
        pull = (weight * hops * apart / np.maximum(np.abs(apart), 1e-9)).sum(axis=1)
        points = inverse @ pull
    return np.column_stack([points.real, points.imag])
