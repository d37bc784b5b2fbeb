"""Turns the starting densities into whole people, spread as evenly as they were."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from femcrowd.alternatives.agents.floor import Floor, wall_distances
from femcrowd.alternatives.agents.people import PERSON, STARTING, Population
from femcrowd.arrays import Floats, Indices
from femcrowd.model.streams import Stream

_ROUNDS = 40
_ELBOW_ROOM = 0.6  # of the mean spacing 1/√ρ


def whole(people: Floats | float) -> Floats:
    """The nearest whole number. A half counts as one, even if rounding has left it a bit short."""
    return np.floor(people + (0.5 + 1e-6))


def starting_crowd(
    floor: Floor, population: Population, streams: Sequence[Stream], density: Floats
) -> np.ndarray:
    """The people for the starting `density` of shape (streams, cells).

    The running total over the streams is rounded. The cells are strung along a curve that fills
    the plane, and each person gets a stretch that holds one person's worth of density.
    """
    chance, order = population.chance(STARTING), _along_a_curve(floor.centres)
    masses = density[:, order] * floor.areas[order]
    counts = np.diff(whole(masses.sum(axis=1).cumsum()), prepend=0).astype(int)
    parts, stretches, cells, before = [np.zeros(0, PERSON)], [], [], 0
    for number in np.flatnonzero(counts).tolist():
        stream, count, held = streams[number], counts[number], masses[number] > 0
        people = population.draw(chance, stream.group, count, before)
        if stream.delay:
            party = np.unique(people["leader"], return_inverse=True)[1]
            turns = (chance.permutation(party[-1] + 1) + 0.5) / (party[-1] + 1)
            people["until"] = stream.delay.quantiles(turns[party])
        people["stream"] = number
        people["id"] += before
        people["leader"] += before
        running = masses[number, held].cumsum()
        stretches.append(before + count * (running / running[-1]))
        cells.append(order[held])
        parts.append(people)
        before += count
    people = np.concatenate(parts, dtype=PERSON)
    if before:
        spacing = _ELBOW_ROOM / np.sqrt(np.maximum(density.sum(axis=0), 0.1))
        _spread(floor, chance, np.concatenate(stretches), np.concatenate(cells), spacing, people)
    return people


def _spread(
    floor: Floor,
    chance: np.random.Generator,
    ends: Floats,
    cells: Indices,
    spacing: Floats,
    people: np.ndarray,
) -> None:
    """Person k stands in one of `cells` whose stretch, up to `ends`, overlaps k to k + 1.

    Those who lack room try other spots there, and take any that is roomier.
    """
    widest = 2 * float(people["radius"].max())

    def spots(rows: Indices) -> tuple[Indices, Floats]:
        chosen = cells[ends.searchsorted(rows + chance.random(len(rows)), "right")]
        weights = chance.dirichlet(np.ones(3), len(rows))
        return chosen, np.einsum("nk,nkx->nx", weights, floor.corners[chosen])

    def room(tree: KDTree, rows: Indices, points: Floats) -> Floats:
        distances, others = tree.query(points, 2)
        nearest = np.where(others[:, 0] == rows, distances[:, 1], distances[:, 0])
        to_wall = wall_distances(floor, points, widest / 2)
        return np.minimum(nearest, np.where(to_wall < widest / 2, 2 * to_wall, np.inf))

    cramped = np.arange(len(people))
    people["cell"], places = spots(cramped)
    for _ in range(_ROUNDS):
        tree = KDTree(places, balanced_tree=False)
        now = room(tree, cramped, places[cramped])
        lacking = now < np.maximum(spacing[people["cell"][cramped]], widest)
        cramped, now = cramped[lacking], now[lacking]
        if not len(cramped):
            break
        tried, points = spots(cramped)
        better = room(tree, cramped, points) > now
        places[cramped[better]], people["cell"][cramped[better]] = points[better], tried[better]
    people["x"], people["y"] = places.T


def _along_a_curve(points: Floats) -> Indices:
    """The order of `points` along Hilbert's curve."""
    side = 1 << 16
    scaled = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1.0)
    x, y = (scaled * (side - 1)).astype(np.int64).T
    rank = np.zeros(len(points), np.int64)
    while side := side // 2:
        right, upper = x // side, y // side
        rank = 4 * rank + (3 * right ^ upper)
        x, y = x % side, y % side
        mirrored = (right == 1) & (upper == 0)
        x, y = np.where(mirrored, side - 1 - x, x), np.where(mirrored, side - 1 - y, y)
        x, y = np.where(upper, x, y), np.where(upper, y, x)
    return rank.argsort(kind="stable")
