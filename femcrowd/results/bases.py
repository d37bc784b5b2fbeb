"""A frame's fields as scikit-fem's finite element functions."""

import numpy as np
import skfem

from femcrowd.arrays import Floats
from femcrowd.meshing.mesh import Mesh
from femcrowd.meshing.scikit_fem import skfem_in_plan
from femcrowd.results.fields import fields_of, is_on_points
from femcrowd.results.polynomials import polynomials_of
from femcrowd.stepping.frame import Frame


def function_of(mesh: Mesh, frame: Frame, field: str) -> tuple[skfem.CellBasis, Floats]:
    """A basis on `to_skfem(mesh)` of the field's own degree, and the field's dofs."""
    plain, values = skfem_in_plan(mesh), fields_of(frame)[field]
    if is_on_points(field):
        return skfem.Basis(plain, skfem.ElementTriP1()), values.copy()
    if (nodal := polynomials_of(frame).get(field)) is not None:
        # scikit-fem sorts each cell's corners. A side is found by the corner opposite it.
        corners = mesh.triangles.argsort(axis=1)
        sides = (np.roll(corners, -2, axis=1) + 1) % 3
        order = np.hstack([corners, 3 + sides])[:, : nodal.shape[1]]
        values = np.take_along_axis(nodal, order, axis=1)
        lagrange = skfem.ElementTriP1() if nodal.shape[1] == 3 else skfem.ElementTriP2()
        element = skfem.ElementDG(lagrange)
    elif values.ndim == 2:
        element = skfem.ElementVector(skfem.ElementTriP0())
    else:
        element = skfem.ElementTriP0()
    basis = skfem.Basis(plain, element)
    dofs = basis.zeros()
    dofs[basis.element_dofs.T] = values.reshape(len(values), -1)
    return basis, dofs
