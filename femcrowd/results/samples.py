"""The values of a user's terms and scheme parts on made-up crowds, by which they are compared."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from femcrowd.arrays import Floats, Indices
from femcrowd.errors import InputError
from femcrowd.meshing.mesh import parts_of
from femcrowd.model import terms
from femcrowd.model.groups import Group
from femcrowd.model.problem import Problem, streams_in
from femcrowd.transport.schemes import SCHEMES

MOMENTS, _POINTS = 512, 64  # a term is asked about other points at each moment
_FACET_POINTS = 4096
_STRIDES = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23])


def of_term(problem: Problem, group: Group, name: str, until: float) -> Floats:
    """The term `name` of `group`, all over the floor and between time zero and `until`."""
    shares = _shares(MOMENTS * _POINTS).reshape(-1, MOMENTS, _POINTS)
    values, (names, parts) = [np.empty(0)], parts_of(problem.mesh)
    for moment, own in enumerate(shares.swapaxes(0, 1)):
        at = _made_up(
            problem, until * (moment + _STRIDES[0] % 1) / MOMENTS, own, np.array(names), parts
        )
        with contextlib.suppress(InputError):  # at a state that the run itself never asks about
            values.append(terms.probe(getattr(group, name), name, group.name, at).ravel())
    return _comparable(np.concatenate(values))


def of_part(problem: Problem, scheme: str, name: str, part: Callable[..., Any]) -> Floats:
    """The flux, limiter or stabilisation `part` of the scheme with that name."""
    streams, jam = len(streams_in(problem)), problem.law.jam_density
    if name == "flux":
        shares = _shares(streams * _FACET_POINTS).reshape(-1, streams, _FACET_POINTS)
        sides = [_trace(problem, jam * shares[n, 0], shares[n + 1]) for n in (0, 2)]
        return _answer(lambda: part(*sides, 2 * shares[4] - 1))
    basis = _basis(problem, SCHEMES[scheme].degree)
    if name == "stabilisation":
        return _answer(lambda: part(basis, problem.law.free_speed) @ _shares(basis.N)[0])
    shares = _shares(streams * basis.N).reshape(-1, streams, *basis.element_dofs.T.shape)
    # Slopes from the gentlest to the steepest, since a limiter tells them apart.
    ripples = (shares[0] - 0.5) * 1e-4 ** shares[1][..., :1]
    return _answer(lambda: part(jam / streams * 0.6 * shares[2][..., :1] * (1 + ripples), basis))


def _shares(count: int) -> Floats:
    """Unrelated rows of `count` numbers, each spread evenly between 0 and 1."""
    return np.outer(_STRIDES, np.arange(1.0, count + 1)) % 1.0


def _made_up(
    problem: Problem, time: float, shares: Floats, names: np.ndarray, parts: Indices
) -> terms.At:
    mesh, law = problem.mesh, problem.law
    cells = (shares[0] * len(mesh.triangles)).astype(int)
    corners = mesh.points[mesh.triangles[cells]]
    low, high = np.sort(shares[1:3], axis=0)
    x, y = np.einsum("cn,ncx->xn", np.array([low, high - low, 1 - high]), corners)
    density, around = law.jam_density * shares[3:5]
    angle = 2 * np.pi * shares[5]
    return terms.At(
        x,
        y,
        time,
        lambda: density,
        lambda: density * shares[6],
        law.speed,
        lambda: np.array([np.cos(angle), np.sin(angle)]),
        lambda length: (density + length * around) / (1 + length),
        lambda length: law.jam_density * (shares[7:9] - 0.5) / (1 + length),
        lambda: names[parts[cells]],
    )


def _trace(problem: Problem, density: Floats, weights: Floats) -> Any:
    from femcrowd.transport.flux import Trace  # numba is slow to import

    law, share = problem.law, weights / weights.sum(axis=0)
    demand = law.flow(np.minimum(density, law.critical_density))
    supply = law.flow(np.maximum(density, law.critical_density))
    return Trace(share * density, density, share, law.speed(density), demand, supply)


def _basis(problem: Problem, degree: int) -> Any:
    import skfem  # slow to import

    mesh = skfem.MeshTri(
        problem.mesh.points.T.copy(), problem.mesh.triangles.T.copy(), sort_t=False
    )
    element = skfem.ElementTriP1() if degree == 1 else skfem.ElementTriP2()
    return skfem.Basis(mesh, skfem.ElementDG(element))


def _answer(call: Callable[[], Any]) -> Floats:
    try:
        with np.errstate(all="ignore"):
            return _comparable(np.asarray(call(), dtype=float))
    except Exception:  # the run reports it, if it happens there too
        return np.empty(0)


def _comparable(values: Floats) -> Floats:
    """NaN differs from itself, and its bits differ between processors."""
    return np.where(np.isnan(values), -np.inf, values)
