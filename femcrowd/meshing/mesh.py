"""The triangle mesh: geometry and names, no physics."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from femcrowd import checks
from femcrowd.arrays import Floats, Indices, cross, norm
from femcrowd.errors import InputError
from femcrowd.meshing import topology
from femcrowd.plans.building import Stair
from femcrowd.plans.shapes import Circle

FLAT = 1e-3  # m


@dataclass(frozen=True)
class Facets:
    """The edges of a mesh, each listed once.

    Attributes:
        vertices: (f, 2), directed so that the first cell lies on the left.
        cells: (f, 2) the cells on either side; the second is −1 on a wall.
        normals: (f, 2) pointing out of the first cell, as long as the edge.
        lengths: (f,) in metres.
        of_cell: (m, 3) the facet from each corner of a cell to the next.
    """

    vertices: Indices
    cells: Indices
    normals: Floats
    lengths: Floats
    of_cell: Indices


class Mesh:
    """Triangles with named lines and zones. Its arrays are read-only.

    Triangles keep their order and are turned anticlockwise. Unused points are dropped, and a point
    where triangles merely touch is doubled, so always read the points back from the mesh.

    A building is one surface whose parts may overlap in plan. `points` then holds x and y, and `z`
    the heights. Each level and each stair is a zone, and each triangle lies in one of them.

    Args:
        points: (n, 2) in metres, or (n, 3) for a building.
        triangles: (m, 3) point numbers.
        lines: for each name, (k, 2) point numbers of directed mesh edges.
        zones: for each name, triangle numbers.
        walls: (k, 2) inner edges along which the mesh is cut open.
        circles: the true shape of walls whose edges are chords, for curved elements.
        levels: the zones that are flat levels. The attribute has their elevations, lowest first.
        stairs: the zones that join levels, with their landings.
    """

    def __init__(
        self,
        points: ArrayLike,
        triangles: ArrayLike,
        lines: Mapping[str, ArrayLike] | None = None,
        zones: Mapping[str, ArrayLike] | None = None,
        walls: ArrayLike = (),
        circles: Sequence[Circle] = (),
        *,
        levels: Iterable[str] = (),
        stairs: Mapping[str, Stair] | None = None,
    ) -> None:
        self.circles = checks.items(circles, Circle, "circles")
        in_space = np.array(points, dtype=float)
        if in_space.shape[1:] not in ((2,), (3,)) or not np.isfinite(in_space).all():
            raise InputError("a mesh's points must be finite, with shape (n, 2) or (n, 3)")
        given_points = in_space[:, :2]
        given = _anticlockwise(given_points, _numbers(triangles, len(given_points), "triangles", 3))
        cuts = _numbers(walls, len(given_points), "walls", 2) if np.size(walls) else given[:0, :2]
        separated, old_number = topology.separate_vertices(given, cuts)
        self.points: Floats = given_points[old_number]
        self.z: Floats = (
            in_space[old_number, 2] if in_space.shape[1] == 3 else np.zeros(len(old_number))
        )
        self.triangles: Indices = separated
        self.lines: dict[str, Indices] = {
            name: self._follow(name, _numbers(edges, len(given_points), f"line {name!r}", 2), given)
            for name, edges in checks.named(lines, "lines").items()
        }
        self.zones: dict[str, Indices] = {
            name: np.unique(_numbers(cells, len(given), f"zone {name!r}"))
            for name, cells in checks.named(zones, "zones").items()
        }
        for name in self.lines.keys() & self.zones.keys():
            raise InputError(f"{name!r} names both a line and a zone; rename one of them")
        for array in (self.points, self.z, self.triangles, *self.lines.values()):
            array.flags.writeable = False
        for array in self.zones.values():
            array.flags.writeable = False
        self.stairs: dict[str, Stair] = checks.named(stairs, "stairs")
        self.levels: dict[str, float] = self._elevations(list(levels))

    def __repr__(self) -> str:
        names = f"lines {list(self.lines)}, zones {list(self.zones)}"
        return f"<Mesh of {len(self.triangles)} triangles, {self.area:.6g} m², {names}>"

    @cached_property
    def areas(self) -> Floats:
        """The area of each triangle in m², shape (m,). On a flight it is that of the slope."""
        in_plan = _signed_areas(self.points, self.triangles)
        return in_plan * slants_of(self) if self.stairs else in_plan

    @property
    def area(self) -> float:
        """The area of the floor in m²."""
        return float(self.areas.sum())

    @cached_property
    def centroids(self) -> Floats:
        """The centre of each triangle, shape (m, 2)."""
        return self.points[self.triangles].mean(axis=1)

    @cached_property
    def _facets(self) -> Facets:
        edges = topology.half_edges(self.triangles.astype(np.int32))
        twin = topology.find_edges(edges, edges[:, ::-1])
        first = np.flatnonzero((twin < 0) | (twin > np.arange(len(edges))))
        second = twin[first]
        of_cell = np.empty(len(edges), np.int32)
        of_cell[first] = np.arange(len(first))
        of_cell[second[second >= 0]] = np.flatnonzero(second >= 0)
        step = self.points[edges[first, 1]] - self.points[edges[first, 0]]
        normals = np.column_stack([step[:, 1], -step[:, 0]])
        cells = np.column_stack([first // 3, second // 3]).astype(np.int32)
        return Facets(edges[first], cells, normals, norm(step), of_cell.reshape(-1, 3))

    def describe(self) -> dict[str, Any]:
        """`area` (m²), `holes`, `triangles`, `vertices`, `lines` (m each) and `zones` (m² each).

        A building has `levels` and `stairs` too (m² each), which `zones` leaves out. Its holes are
        those within them: a round trip by two stairs is none.
        """
        areas = {name: float(self.areas[cells].sum()) for name, cells in self.zones.items()}
        parts = {
            key: {name: areas.pop(name) for name in names}
            for key, names in (("levels", self.levels), ("stairs", self.stairs))
        }
        return {
            "area": self.area,
            "holes": _holes(self),
            "triangles": len(self.triangles),
            "vertices": len(self.points),
            "lines": {
                name: float(norm(np.diff(self.points[edges], axis=1)).sum())
                for name, edges in self.lines.items()
            },
            "zones": areas,
            **(parts if self.levels else {}),
        }

    def locate(self, points: ArrayLike, level: str | None = None) -> Indices:
        """The triangle that holds each of `points`, shape (k, 2). Refuses points off the floor.

        Args:
            level: the level or stair to look on; needed where several lie over each other.
        """
        places = checks.pairs(points, "points")
        rounding = 1e-9 * max(1.0, float(abs(self.points).max()))
        if self.levels or level is not None:
            return self._locate_in_building(places, level, rounding)
        found, cells = self._tree.query_nearest(
            shapely.points(places), max_distance=rounding, all_matches=False
        )
        for missing in np.setdiff1d(np.arange(len(places)), found)[:1]:
            raise InputError(f"the point {checks.place(places[missing])} is not on the floor")
        return cells

    def _locate_in_building(self, places: Floats, level: str | None, rounding: float) -> Indices:
        names, parts = parts_of(self)
        found, cells = self._tree.query(shapely.points(places), "dwithin", rounding)
        order = np.lexsort((self.z[self.triangles[cells]].sum(axis=1), parts[cells], found))
        found, cells = found[order], cells[order]

        def parts_at(point: int) -> str:
            return " and ".join(repr(names[n]) for n in np.unique(parts[cells[found == point]]))

        wanted = np.ones(len(cells), bool)
        if level is not None:
            checks.known(level, [*self.levels, *self.stairs], "level")
            wanted = parts[cells] == names.index(level)
        held, first = np.unique(found[wanted], return_index=True)
        for missing in np.setdiff1d(np.arange(len(places)), held)[:1]:
            where = f"{level!r}, but on {others}" if (others := parts_at(missing)) else "the floor"
            raise InputError(f"the point {checks.place(places[missing])} is not on {where}")
        chosen = cells[wanted][first]
        if level is None:  # where a flight meets its level, either will do
            joined = self.triangles[cells, :, None] == self.triangles[chosen[found], None]
            apart = (parts[cells] != parts[chosen[found]]) & ~joined.any(axis=(1, 2))
            for point in found[apart][:1]:
                raise InputError(
                    f"the point {checks.place(places[point])} lies on {parts_at(point)}; "
                    "say which with level"
                )
        return chosen

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.polygons(self.points[self.triangles]))

    def _elevations(self, levels: list[str]) -> dict[str, float]:
        """Refuses levels and stairs that do not make up the mesh."""
        parts = [self.zones[checks.known(n, self.zones, "zone")] for n in (*levels, *self.stairs)]
        if not parts:
            if np.ptp(self.z) > FLAT:
                raise InputError("a mesh that is not flat needs its levels and stairs named")
            return {}
        counts = np.bincount(np.concatenate(parts), minlength=len(self.triangles))
        for cell in np.flatnonzero(counts != 1)[:1]:
            where = checks.place(self.centroids[cell])
            raise InputError(f"the triangle at {where} must lie in exactly one level or stair")
        for name, stair in self.stairs.items():
            for line in stair.between:
                checks.known(line, self.lines, f"line of stair {name!r}")
        heights = {name: self.z[self.triangles[self.zones[name]]] for name in levels}
        for name, own in heights.items():
            if np.ptp(own) > FLAT:
                raise InputError(f"level {name!r} is not flat; make what slopes a ramp")
        return dict(sorted(((n, float(z.min())) for n, z in heights.items()), key=lambda e: e[1]))

    def _follow(self, name: str, edges: Indices, given_triangles: Indices) -> Indices:
        """A line's edges in the final numbering, once each and directed alike along each chain."""
        near = np.isin(given_triangles, edges).any(axis=1)
        before = topology.half_edges(given_triangles[near])
        after = topology.half_edges(self.triangles[near])
        stray = InputError(f"line {name!r} does not follow the edges of the triangles")
        if not near.any():
            raise stray
        left = topology.find_edges(before, edges)
        right = topology.find_edges(before, edges[:, ::-1])
        if ((left < 0) & (right < 0)).any():
            raise stray
        found = np.concatenate([after[left[left >= 0]], after[right[right >= 0], ::-1]])
        first = np.unique(topology.edge_keys(np.sort(found, axis=1)), return_index=True)[1]
        return np.concatenate(topology.chains(found[first]))


def facets_of(mesh: Mesh) -> Facets:
    """The edges of `mesh`, computed once."""
    return mesh._facets


def points_in_space(mesh: Mesh) -> Floats:
    """x, y and z of each vertex, shape (n, 3)."""
    return np.column_stack([mesh.points, mesh.z])


def rises_of(mesh: Mesh) -> Floats:
    """∇z in each triangle, shape (m, 2)."""
    first, second, third = points_in_space(mesh)[mesh.triangles.T]
    normals = np.cross(second - first, third - first)
    return -normals[:, :2] / normals[:, 2:]


def slants_of(mesh: Mesh) -> Floats:
    """Each triangle's area over its area in plan: one over the cosine of its slope."""
    return np.hypot(1, norm(rises_of(mesh))) if mesh.stairs else np.ones(len(mesh.triangles))


def parts_of(mesh: Mesh) -> tuple[list[str], Indices]:
    """The names of the levels and stairs, and each triangle's place among them.

    A single floor is one part with an empty name.
    """
    names, numbers = [*mesh.levels, *mesh.stairs], np.zeros(len(mesh.triangles), np.int64)
    for number, name in enumerate(names):
        numbers[mesh.zones[name]] = number
    return names or [""], numbers


def walls_of(mesh: Mesh) -> Indices:
    """The vertices of each edge on the rim of the floor, shape (k, 2)."""
    facets = facets_of(mesh)
    return facets.vertices[facets.cells[:, 1] < 0]


def forget_facets(mesh: Mesh) -> None:
    """Free the memory of `facets_of`, until they are asked for again."""
    vars(mesh).pop("_facets", None)


def line_facets(mesh: Mesh, name: str) -> tuple[Indices, Floats]:
    """A line's facets, and for each +1 if its normal points to the line's left, else −1."""
    edges, vertices = mesh.lines[name], facets_of(mesh).vertices
    near = np.flatnonzero(np.isin(vertices[:, 0], edges))
    along = topology.find_edges(vertices[near], edges)
    against = topology.find_edges(vertices[near], edges[:, ::-1])
    return near[np.maximum(along, against)], np.where(along >= 0, -1.0, 1.0)


def cells_within(mesh: Mesh, shape: shapely.Geometry, distance: float) -> Indices:
    """The triangles that come within `distance` metres of `shape`, in order."""
    return np.sort(mesh._tree.query(shape, "dwithin", distance))


def rooms_of(mesh: Mesh) -> Indices:
    """For each triangle, the number of the connected piece of floor that it belongs to."""
    cells = facets_of(mesh).cells
    return topology.label_components(len(mesh.triangles), cells[cells[:, 1] >= 0])


def _holes(mesh: Mesh) -> int:
    """By Euler's formula, on the mesh cut apart between its levels and stairs."""
    facets, parts = facets_of(mesh), parts_of(mesh)[1]
    inner = facets.cells[:, 1] >= 0
    joints = inner & (parts[facets.cells[:, 0]] != parts[facets.cells[:, 1]])
    vertices = len(mesh.points)
    if joints.any():
        vertices = len(topology.separate_vertices(mesh.triangles, facets.vertices[joints])[1])
    pieces = topology.label_components(len(parts), facets.cells[inner & ~joints]).max() + 1
    return int(pieces - (vertices - len(inner) - joints.sum() + len(parts)))


def _numbers(values: ArrayLike, count: int, what: str, columns: int | None = None) -> Indices:
    array = np.asarray(values)
    if not array.size:
        raise InputError(f"{what} of the mesh: none given")
    if array.dtype.kind not in "iu" or array.shape[1:] != ((columns,) if columns else ()):
        shape = f"(k, {columns})" if columns else "(k,)"
        raise InputError(f"{what} of the mesh: expected whole numbers with shape {shape}")
    if array.min() < 0 or array.max() >= count:
        raise InputError(f"{what} of the mesh: numbers must run from 0 to {count - 1}")
    return array.astype(np.int64)


def _signed_areas(points: Floats, triangles: Indices) -> Floats:
    first, second, third = points[triangles.T]
    return cross(second - first, third - first) / 2


def _anticlockwise(points: Floats, triangles: Indices) -> Indices:
    """`triangles` turned anticlockwise. Refuses flat and overlapping ones."""
    areas = _signed_areas(points, triangles)
    extents = np.ptp(points[triangles], axis=1).max(axis=1)
    for flat in triangles[abs(areas) <= 1e-12 * extents**2][:1]:
        where = checks.place(points[flat].mean(axis=0))
        raise InputError(f"the triangle at {where} has no area; mesh the plan again")
    turned = np.where(areas[:, None] > 0, triangles, triangles[:, ::-1])
    keys = np.sort(topology.edge_keys(topology.half_edges(turned)))
    for key in keys[1:][keys[1:] == keys[:-1]][:1]:
        where = checks.place(points[key >> 32])
        raise InputError(f"triangles overlap at {where}; mesh the plan again")
    return turned
