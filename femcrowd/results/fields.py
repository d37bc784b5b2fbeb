"""A frame's arrays under the names that ParaView, pyvista and `Result` share."""

from typing import TYPE_CHECKING

import numpy as np

from femcrowd.arrays import Floats, norm
from femcrowd.meshing.mesh import Mesh, parts_of, points_in_space, rises_of
from femcrowd.results.polynomials import NODAL, nodal_fields, separate_cells
from femcrowd.stepping.frame import Frame

if TYPE_CHECKING:
    import pyvista

OPTIONAL = ("pressure", "peak_pressure")  # the fields that only some models have
LEVEL = "level"  # each cell's place among the levels and stairs of a building
_POINT_PREFIX = "potential_"
_UNITS = {"velocity": "m/s", "pressure": "people/s²", "peak_pressure": "people/s²"}


def fields_of(frame: Frame) -> dict[str, Floats]:
    """Every field of `frame`, by name."""
    return {
        "density": frame.density,
        "velocity": frame.velocity,
        "peak_density": frame.peak_density,
        **{name: values for name in OPTIONAL if (values := getattr(frame, name)) is not None},
        **{f"density_{group}": values for group, values in frame.densities.items()},
        **{_POINT_PREFIX + group: values for group, values in frame.potentials.items()},
    }


def fields_in_space(mesh: Mesh, frame: Frame) -> dict[str, Floats]:
    """`fields_of`, with the velocity tilted into the slope of each flight. Its size stays."""
    if not mesh.stairs:
        return fields_of(frame)
    speed, climb = norm(frame.velocity), (rises_of(mesh) * frame.velocity).sum(axis=1)
    cosines = np.divide(speed, np.hypot(speed, climb), out=np.ones_like(speed), where=climb != 0)
    velocity = np.column_stack([frame.velocity, climb]) * cosines[:, None]
    return fields_of(frame) | {"velocity": velocity}


def in_plan(velocity: Floats) -> Floats:
    """The velocity of `fields_in_space`, tilted back into the plan."""
    plane, climb = velocity[:, :2], velocity[:, 2]
    sloping = np.flatnonzero((climb != 0) & plane.any(axis=1))
    plane[sloping] *= np.hypot(1, climb[sloping] / np.hypot(*plane[sloping].T))[:, None]
    return plane


def is_on_points(field: str) -> bool:
    """Whether a field has a value for each point, and not for each cell."""
    return field.startswith((_POINT_PREFIX, NODAL))


def unit_of(field: str) -> str:
    """The unit of a field."""
    return "s" if field.startswith(_POINT_PREFIX) else _UNITS.get(field, "people/m²")


def label_of(field: str) -> str:
    """A field's name and unit, for a colour bar."""
    return f"{field.replace('_', ' ', 1)} ({unit_of(field)})"


def grid_of(mesh: Mesh, frame: Frame, nodal: bool = False) -> "pyvista.UnstructuredGrid":
    """A frame with all its fields, for pyvista and VTK.

    If `nodal`, each cell has points of its own, which hold the densities and not the potentials.
    """
    import pyvista

    fields, points, triangles = fields_in_space(mesh, frame), points_in_space(mesh), mesh.triangles
    if nodal:
        fields = {name: values for name, values in fields.items() if not is_on_points(name)}
        fields |= nodal_fields(frame)
        points, triangles = separate_cells(mesh, len(fields[NODAL + "density"]) // len(triangles))
    kinds = {3: pyvista.CellType.TRIANGLE, 6: pyvista.CellType.QUADRATIC_TRIANGLE}
    cells = {kinds[triangles.shape[1]]: triangles.copy()}
    grid = pyvista.UnstructuredGrid(cells, points)
    for name, values in fields.items():
        data = grid.point_data if is_on_points(name) else grid.cell_data
        data[name] = in_space(values).copy()
    if mesh.levels:
        grid.field_data["level_names"], grid.cell_data[LEVEL] = parts_of(mesh)
    grid.field_data["time"] = [frame.time]
    grid.set_active_scalars(NODAL + "density" if nodal else "density")
    return grid


def in_space(array: Floats) -> Floats:
    """Plane vectors with a zero third component, as VTK wants them. Others stay as they are."""
    return np.pad(array, ((0, 0), (0, 1))) if array.shape[1:] == (2,) else array
