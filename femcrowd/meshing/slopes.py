"""Finds the levels and stairs of a surface mesh with heights: what is flat, and what slopes."""

import itertools
import re
from collections.abc import Iterable

import numpy as np
import shapely

from femcrowd import checks
from femcrowd.arrays import Floats, Indices, Mask, norm
from femcrowd.errors import InputError, note
from femcrowd.meshing import topology
from femcrowd.meshing.mesh import FLAT, Mesh, facets_of
from femcrowd.plans.building import Stair
from femcrowd.plans.flights import STEEPEST

STEEPEST_RAMP = 15.0  # degrees, of a slope whose name does not tell its kind
_LEVEL, _VERTICAL = 0.005, 89.0  # degrees
_ROUNDING = 1e-3  # degrees
_WORDS = {"escalator": "escalator", "ramp": r"(?<![a-z])ramp", "stair": "stair|step|flight"}


def building_of(
    points: Floats, triangles: Indices, lines: dict[str, Indices], zones: dict[str, Indices]
) -> Mesh:
    """The building whose `points` have shape (n, 3). Zones lend their names to its parts."""
    triangles, angles = _upwards(points, triangles)
    if (angles > _LEVEL).all():
        raise InputError(
            "the mesh is not flat anywhere; draw the floors parallel to the x-y plane, with z up"
        )
    plan = Mesh(points[:, :2], triangles, lines, zones)
    heights = np.empty(len(plan.points))
    heights[plan.triangles] = points[triangles, 2]
    parts = _Parts(plan, heights, angles)
    parts.find_stairs()
    parts.find_levels()
    mesh = Mesh(
        np.column_stack([plan.points, heights]),
        plan.triangles,
        parts.lines,
        parts.zones,
        levels=parts.levels,
        stairs=parts.stairs,
    )
    levels = ", ".join(f"{name!r} at {height:.4g} m" for name, height in mesh.levels.items())
    stairs = "".join(
        f"; {stair.kind} {name!r} from {stair.between[0]!r} to {stair.between[1]!r}"
        for name, stair in mesh.stairs.items()
    )
    note(f"read the mesh as a building, with levels {levels}{stairs}")
    return mesh


def _place(point: Floats) -> str:
    return f"{checks.place(point[:2])}, {point[2]:.4g} m high"


def _upwards(points: Floats, triangles: Indices) -> tuple[Indices, Floats]:
    """The triangles facing up, and their slopes in degrees. Refuses what nobody can walk on."""
    first, second, third = points[triangles.T]
    normals = np.cross(second - first, third - first)
    angles = np.degrees(np.arctan2(norm(normals[:, :2]), abs(normals[:, 2])))
    steepest, middles = angles.argmax(), (first + second + third) / 3
    if angles[steepest] > _VERTICAL:
        raise InputError(
            f"the mesh has a vertical face at {_place(middles[steepest])}; keep only what people "
            "walk on, with z up: leave out walls, and draw a stair as one slope without steps"
        )
    if angles[steepest] > STEEPEST + _ROUNDING:
        raise InputError(
            f"the mesh slopes by {angles[steepest]:.1f}° at {_place(middles[steepest])}, which is "
            f"steeper than {STEEPEST:g}°; lengthen the flight, and check that z has the unit of x"
        )
    turned = np.where(normals[:, 2:] > 0, triangles, triangles[:, ::-1])
    unique, counts = np.unique(topology.half_edges(turned), axis=0, return_counts=True)
    for edge in unique[counts > 1][:1]:
        raise InputError(
            f"the mesh folds at {_place(points[edge].mean(axis=0))}: two faces leave one edge on "
            "the same side; let a flight begin on the rim of its floor, or of a hole cut for it"
        )
    return turned, angles


def _kind_in(name: str) -> str | None:
    return next((kind for kind, word in _WORDS.items() if re.search(word, name.lower())), None)


class _Parts:
    """Shares out the triangles of `plan` among stairs and levels, and names them."""

    def __init__(self, plan: Mesh, heights: Floats, angles: Floats) -> None:
        self.plan, self._angles, self._facets = plan, angles, facets_of(plan)
        self.z = heights
        self.lines, self.zones = dict(plan.lines), dict(plan.zones)
        self.levels: list[str] = []
        self.stairs: dict[str, Stair] = {}
        self._free = np.ones(len(angles), bool)

    def find_stairs(self) -> None:
        """A zone is a stair if it has two ends, and splits no slope unless named for its kind."""
        sloping = self._angles > _LEVEL
        slopes = self._regions(sloping)
        by_size = sorted(self.plan.zones.items(), key=lambda zone: -len(zone[1]))
        for name, cells in sorted(by_size, key=lambda zone: not _kind_in(zone[0])):
            inside = self._mask(cells)
            if not sloping[cells].any() or not self._free[cells].all():
                continue
            splits = any(inside[slope].any() != inside[slope].all() for slope in slopes)
            if (splits and not _kind_in(name)) or len(self._regions(inside)) > 1:
                continue
            if len(ends := self._joints(inside)) == 2:
                self._add_stair(name, name, cells, ends)
            elif sloping[cells].all():
                self._add_stair(name, name, cells, self._ends(cells))
        for cells in self._regions(sloping & self._free):
            holders = [name for name, own in by_size[::-1] if np.isin(cells, own).all()]
            said = next(filter(_kind_in, holders), "")
            name = self._unused(f"{said or self._kind('', cells)}-{n}" for n in itertools.count(1))
            self._add_stair(name, said, cells, self._ends(cells))

    def find_levels(self) -> None:
        """A zone is a level if it is made of whole flat regions at one height."""
        regions = self._regions(self._free)
        for name, cells in sorted(self.plan.zones.items(), key=lambda zone: -len(zone[1])):
            inside = self._mask(cells)
            is_whole = all(inside[own].any() == inside[own].all() for own in regions)
            if self._free[cells].all() and is_whole and np.ptp(self._heights(cells)) <= FLAT:
                self.levels.append(name)
                self._free[cells] = False
        for cells in self._regions(self._free):
            self.levels.append(self._unused(f"level-{n}" for n in itertools.count(1)))
            self.zones[self.levels[-1]] = cells

    def _add_stair(self, name: str, said: str, cells: Indices, ends: list[Indices]) -> None:
        """`said` is the name that the file has for it. An escalator runs up, unless that says."""
        ends = sorted(ends, key=lambda edges: self.z[edges].mean())
        foot, head = (
            self._line(edges, f"{name}-{word}")
            for edges, word in zip(ends, ("foot", "head"), strict=True)
        )
        kind = self._kind(said, cells)
        runs_down = kind == "escalator" and "down" in said.lower()
        self.stairs[name] = Stair((head, foot) if runs_down else (foot, head), kind=kind)
        self.zones[name], self._free[cells] = cells, False

    def _kind(self, said: str, cells: Indices) -> str:
        sloping = cells[self._angles[cells] > _LEVEL]
        angle = np.average(self._angles[sloping], weights=self.plan.areas[sloping])
        return _kind_in(said) or ("stair" if angle > STEEPEST_RAMP else "ramp")

    def _line(self, edges: Indices, wanted: str) -> str:
        """The name of the line that has just these edges; a new one if there is none."""
        ordered = np.unique(np.sort(edges, axis=1), axis=0)
        for name, own in self.lines.items():
            if np.array_equal(np.unique(np.sort(own, axis=1), axis=0), ordered):
                return name
        numbered = (f"{wanted}-{n}" for n in itertools.count(2))
        self.lines[name := self._unused(itertools.chain([wanted], numbered))] = edges
        return name

    def _outline(self, inside: Mask) -> tuple[Indices, Mask]:
        """The level edges round some cells, which lie on their left, and which are on the rim."""
        first, second = self._facets.cells.T
        edges = self._facets.vertices
        is_level = np.ptp(self.z[edges], axis=1) <= np.radians(_LEVEL) * self._facets.lengths
        around = is_level & (inside[first] != (inside[second] & (second >= 0)))
        return np.where(inside[first, None], edges, edges[:, ::-1])[around], second[around] < 0

    def _joints(self, inside: Mask) -> list[Indices]:
        """Where a stair meets the rest: two lines, or else one for each height."""
        edges, on_rim = self._outline(inside)
        edges = edges[~on_rim]
        if len(chains := topology.chains(edges)) == 2:
            return chains
        edges = edges[np.argsort(self.z[edges[:, 0]], kind="stable")]
        steps = np.flatnonzero(np.diff(self.z[edges[:, 0]]) > FLAT) + 1
        return np.split(edges, steps) if len(edges) else []

    def _ends(self, cells: Indices) -> list[Indices]:
        """The joints of a slope, and its lowest or highest edge where it ends on the rim."""
        inside, heights = self._mask(cells), self._heights(cells)
        ends, (edges, on_rim) = self._joints(inside), self._outline(inside)
        for height in (heights.min(), heights.max()):
            there = abs(self.z[edges[:, 0]] - height) <= FLAT
            if len(ends) < 2 and there.any() and on_rim[there].all():
                self._require_no_seam(edges[there])
                ends.append(edges[there])
        if len(ends) != 2:
            middle = np.append(self.plan.centroids[cells].mean(axis=0), heights.mean())
            raise InputError(
                f"the slope near {_place(middle)} has {len(ends)} level ends, and a stair or ramp "
                "needs two; draw it from one level edge to another, or make the floor flat"
            )
        return ends

    def _require_no_seam(self, end: Indices) -> None:
        rim = self._facets.vertices[self._facets.cells[:, 1] < 0]
        beside = (abs(self.z[rim] - self.z[end[0, 0]]) <= FLAT).all(axis=1)
        rim = rim[beside & ~np.isin(rim, end).all(axis=1)]
        middles = self.plan.points[end].mean(axis=1)
        others = shapely.STRtree(shapely.linestrings(self.plan.points[rim]))
        for edge in others.query(shapely.points(middles), "dwithin", FLAT)[0][:1]:
            raise InputError(
                f"the flight at {_place(np.append(middles[edge], self.z[end[0, 0]]))} touches a "
                "floor without sharing its points; let both use one curve there (in gmsh, with "
                "Coherence or BooleanFragments)"
            )

    def _regions(self, chosen: Mask) -> list[Indices]:
        """The connected pieces of some cells, the lowest first."""
        links = self._facets.cells[self._facets.cells[:, 1] >= 0]
        labels = topology.label_components(len(chosen), links[chosen[links].all(axis=1)])
        regions = [np.flatnonzero(labels == label) for label in np.unique(labels[chosen])]
        return sorted(regions, key=lambda cells: self._heights(cells).min())

    def _heights(self, cells: Indices) -> Floats:
        return self.z[self.plan.triangles[cells]]

    def _mask(self, cells: Indices) -> Mask:
        return np.bincount(cells, minlength=len(self._free)) > 0

    def _unused(self, names: Iterable[str]) -> str:
        return next(name for name in names if name not in self.lines and name not in self.zones)
