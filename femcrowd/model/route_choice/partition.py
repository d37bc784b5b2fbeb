"""Cuts the floor along cross-sections into sub-areas (Asano et al., section 3-1)."""

import itertools
import weakref
from dataclasses import dataclass

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Indices
from femcrowd.errors import InputError
from femcrowd.meshing import topology
from femcrowd.meshing.mesh import Mesh, facets_of
from femcrowd.meshing.stair_ends import ends_of_stairs
from femcrowd.model.route_choice.gaps import find_gaps


@dataclass(frozen=True)
class Partition:
    """Sections and sub-areas. Their order follows from the geometry alone.

    Attributes:
        names, chains, facets: of each section; a chain holds its vertices in order.
        sides: (sections, 2) the sub-areas on either side, the lower number first.
        area_of: the sub-area of each cell.
    """

    names: list[str]
    chains: list[Indices]
    facets: list[Indices]
    sides: Indices
    area_of: Indices

    @property
    def area_names(self) -> list[str]:
        """The name of each sub-area."""
        return [f"area {number + 1}" for number in range(self.area_of.max() + 1)]

    def facets_without(self, sections: tuple[int, ...] = ()) -> Indices:
        """The facets of all sections but `sections`."""
        kept = [own for number, own in enumerate(self.facets) if number not in sections]
        return np.concatenate([np.empty(0, np.int64), *kept])


_KNOWN: "weakref.WeakKeyDictionary[Mesh, dict[tuple[str, ...] | None, Partition]]"
_KNOWN = weakref.WeakKeyDictionary()


def partition_of(mesh: Mesh, given: tuple[str, ...] | None) -> Partition:
    """By the lines `given`, or with None by stairs and gaps between obstacles. Computed once."""
    known = _KNOWN.setdefault(mesh, {})
    if given not in known:
        known[given] = _by_gaps(mesh) if given is None else _by_lines(mesh, given)
    return known[given]


def _by_gaps(mesh: Mesh) -> Partition:
    """The upper end of each stair is a section too, under the stair's name."""
    stairs = {
        name: np.append(edges[:, 0], edges[-1, 1])
        for name, (_, upper) in ends_of_stairs(mesh).items()
        if upper.level
        for edges in topology.chains(mesh.lines[upper.line])[:1]
    }
    on_stairs = np.zeros(len(mesh.points), bool)
    for name in mesh.stairs:
        on_stairs[mesh.triangles[mesh.zones[name]]] = True
    gaps = [own for own in find_gaps(mesh, np.flatnonzero(on_stairs)) if not on_stairs[own].all()]
    sides = _cut(mesh, [], [*gaps, *stairs.values()]).sides
    divides = (sides[:, 0] != sides[:, 1]).tolist()
    sections = dict(itertools.compress(stairs.items(), divides[len(gaps) :]))
    gaps = list(itertools.compress(gaps, divides))
    names = [f"section {number + 1}" for number in range(len(gaps))]
    return _cut(mesh, [*names, *sections], [*gaps, *sections.values()])


def _by_lines(mesh: Mesh, names: tuple[str, ...]) -> Partition:
    facets = facets_of(mesh)
    on_walls = facets.vertices[facets.cells[:, 1] < 0]
    chains = [_chain(mesh, name, on_walls) for name in names]
    for (first, one), (second, other) in itertools.combinations(zip(names, chains, strict=True), 2):
        shared = np.intersect1d(one[1:-1], other[1:-1])
        if len(shared) or (len(one) == 2 and set(one) == set(other)):
            where = checks.place(mesh.points[shared[0] if len(shared) else one[0]])
            raise InputError(
                f"sections {first!r} and {second!r} cross or touch at {where}; move one of them"
            )
    partition = _cut(mesh, list(names), chains)
    for name, (left, right) in zip(names, partition.sides, strict=True):
        if left == right:
            raise InputError(
                f"section {name!r} has the same sub-area on both sides; "
                "add a section across each other way round its obstacle"
            )
    return partition


def _chain(mesh: Mesh, name: str, on_walls: Indices) -> Indices:
    """The vertices of a line that is fit to be a section."""
    edges, *others = topology.chains(mesh.lines[checks.known(name, mesh.lines, "section")])
    chain = np.append(edges[:, 0], edges[-1, 1])
    touches = np.isin(chain, on_walls)
    if others or touches[1:-1].any() or (facets_of(mesh).cells[_facets(mesh, chain)] < 0).any():
        raise InputError(
            f"section {name!r} is in several parts, or meets a wall between its ends; "
            "draw one inner line for each gap"
        )
    for end in chain[[0, -1]][~touches[[0, -1]]][:1]:
        raise InputError(
            f"section {name!r} ends in the open at {checks.place(mesh.points[end])}; "
            "draw it from wall to wall"
        )
    return chain


def _facets(mesh: Mesh, chain: Indices) -> Indices:
    vertices, edges = facets_of(mesh).vertices, np.column_stack([chain[:-1], chain[1:]])
    near = np.flatnonzero(np.isin(vertices, chain).all(axis=1))
    return near[topology.find_edges(np.sort(vertices[near]), np.sort(edges))]


def _cut(mesh: Mesh, names: list[str], chains: list[Indices]) -> Partition:
    cells, facets = facets_of(mesh).cells, [_facets(mesh, chain) for chain in chains]
    joined = np.delete(cells, np.concatenate([np.empty(0, np.int64), *facets]), axis=0)
    labels = topology.label_components(len(mesh.triangles), joined[joined[:, 1] >= 0])
    weights = np.bincount(labels, mesh.areas)
    x, y = (np.bincount(labels, mesh.areas * axis) / weights for axis in mesh.centroids.T)
    z = np.bincount(labels, mesh.areas * mesh.z[mesh.triangles].mean(axis=1)) / weights
    area_of = np.argsort(np.lexsort(np.round([weights, y, x, z], 6)))[labels]
    sides = np.array([np.sort(area_of[cells[own[0]]]) for own in facets], int).reshape(-1, 2)
    return Partition(names, chains, facets, sides, area_of)
