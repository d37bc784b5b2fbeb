"""Units of length, and map coordinates turned into metres."""

from typing import Any

import numpy as np
import shapely

from femcrowd import checks
from femcrowd.arrays import Floats
from femcrowd.errors import InputError, note
from femcrowd.plans.shapes import Circle

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "in": 0.0254, "ft": 0.3048}
WIDEST_SITE = 50_000  # m; a flat map of it is true to 1e-5
LONGEST_LIKELY = 3000  # m
_MAP_SNAP = 0.15  # m; six decimals of a degree fix a point to about 0.1 m


def metres_per_unit(units: Any) -> float:
    """The length of a unit that is given by its name, or in metres. None is the metre."""
    if units is None:
        return 1.0
    if isinstance(units, str):
        return METRES[checks.known(units.strip().lower(), METRES, "unit")]
    return checks.positive(units, "units")


def doubt_metres(points: Floats) -> None:
    """Tell of a floor so large that it may be drawn in millimetres."""
    if (width := np.ptp(points, axis=0).max()) > LONGEST_LIKELY:
        note(f"read in metres, the floor is {width / 1000:.3g} km across; if it is not, give units")


class Projection:
    """From a map's coordinates to true metres east and north of the floor's south-west corner.

    Projected systems are projected anew, since web maps stretch lengths with the latitude.
    """

    def __init__(self, crs: Any, floor_points: Floats) -> None:
        import pyproj  # slow to import

        try:
            source = pyproj.CRS.from_user_input(crs)
            to_degrees = pyproj.Transformer.from_crs(source, "OGC:CRS84", always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(f'unknown crs {crs!r}; give a code such as "EPSG:4326"') from None
        mend = 'give their crs, or units = "m" if they are plain metres'
        degrees = np.column_stack(to_degrees.transform(*floor_points.T))
        for x, y in floor_points[~(abs(degrees) <= (360, 90)).all(axis=1)][:1]:
            raise InputError(
                f"({x:.10g}, {y:.10g}) is no place in {source.name}, where longitude or easting "
                f"comes first; swap the coordinates, {mend}"
            )
        longitude, latitude = degrees[np.lexsort(degrees.T)[0]]
        local = pyproj.Proj(proj="aeqd", lon_0=longitude, lat_0=latitude, ellps="WGS84")
        self._to_metres = lambda points: np.column_stack(local(*to_degrees.transform(*points.T)))
        metres = self._to_metres(floor_points)
        self._origin, (width, height) = metres.min(axis=0), np.ptp(metres, axis=0)
        if not max(width, height) <= WIDEST_SITE:
            raise InputError(
                f"read in {source.name}, the coordinates span {max(width, height) / 1000:,.0f} km, "
                f"and the limit is {WIDEST_SITE // 1000} km; keep only the site, {mend}"
            )
        margin = np.ptp(floor_points, axis=0).max()
        self._surroundings = shapely.multipoints(floor_points).envelope.buffer(margin)
        longitude, latitude = local(self._origin[0], self._origin[1], inverse=True)
        note(
            f"projected the plan from {source.name} to {width:.1f} m by {height:.1f} m, with x "
            f"east and y north of longitude {longitude:.7f}°, latitude {latitude:.7f}°"
        )

    def __call__(self, points: Floats) -> Floats:
        """`points` of the map, shape (n, 2), in metres."""
        metres = self._to_metres(points) - self._origin
        for x, y in points[~np.isfinite(metres).all(axis=1)][:1]:
            raise InputError(f"({x:.10g}, {y:.10g}) is no place on the map; mend or remove it")
        return metres

    def placed(self, shape: Any, what: str) -> Any:
        """A user's shape in metres. It is in the map's coordinates if those put it on the site."""
        drawn = shapely.Point(shape.center) if isinstance(shape, Circle) else shape
        if not self._surroundings.covers(drawn):
            return shape
        note(f"{what} is given in the map's coordinates, and was projected with it")
        moved = shapely.transform(drawn, self)
        return Circle(moved.coords[0], shape.radius) if isinstance(shape, Circle) else moved


def onto_walls(line: shapely.Geometry, floor: shapely.Geometry, what: str) -> shapely.Geometry:
    """A line from a map or a tracing, moved onto the walls that it misses a little."""
    points = shapely.get_coordinates(line)
    links = shapely.shortest_line(shapely.points(points), floor.boundary)
    gaps, nearest = shapely.length(links), shapely.get_coordinates(links)[1::2]
    moved = gaps <= _MAP_SNAP
    if (gaps[moved] > 1e-3).any():
        note(f"moved {what} by up to {1000 * gaps[moved].max():.0f} mm, onto the wall")
    return shapely.transform(line, lambda _: np.where(moved[:, None], nearest, points))
