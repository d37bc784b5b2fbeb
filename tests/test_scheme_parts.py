"""A user's flux, limiter and stabilisation are used, converge, and are refused if they are bad."""

from collections import deque

import numpy as np
import pytest
import skfem
from floors import UNIT_LAW, assert_sound, lattice
from scipy.sparse import eye_array
from skfem.helpers import dot, grad

import femcrowd as fc

LANE = lattice(4, 1, 12, 3)
MAKERS = {
    "dg0": lambda **parts: fc.DG(0, **parts),
    "dg1": lambda **parts: fc.DG(1, **parts),
    "dg2": lambda **parts: fc.DG(2, **parts),
    "galerkin": fc.Galerkin,
}
SLOPED = ["dg1", "dg2", "galerkin"]
SWELL = fc.ManufacturedSolution(
    UNIT_LAW, lambda x, y, t: 0.25 + 0.1 * np.sin(2 * x - t), lambda x, y, t: -x
)
PLACE = r"\([\d.]+, [\d.]+\) m"


def godunov(left, right, direction):
    forth = left.share * np.minimum(left.demand, right.supply)
    back = right.share * np.minimum(right.demand, left.supply)
    return direction * np.where(direction > 0, forth, back)


def rusanov(left, right, direction):
    """No wave of the unit law is faster than 1 m/s."""
    mean = (left.own * left.speed + right.own * right.speed) / 2
    return direction * mean - abs(direction) * (right.own - left.own) / 2


def means_of(coefficients):
    """At degree 2 the corners have no weight."""
    return coefficients[..., -3:].mean(axis=2, keepdims=True)


def flatten(coefficients, basis):
    return np.broadcast_to(means_of(coefficients), coefficients.shape)


def diffusion(size):
    form = skfem.BilinearForm(lambda u, v, w: size * dot(grad(u), grad(v)))
    return lambda basis, speed: form.assemble(basis)


def shock(scheme, until=1):
    """Densities of 0.2 and 0.8 carry the same flow, so the shock between them stands."""
    start, inflow = (
        fc.Start(density=lambda x, y: np.where(x < 2, 0.2, 0.8)),
        fc.Inflow("west", 0.16),
    )
    crowd = fc.Group("crowd", ["east"], start=start, inflow=inflow, cost=lambda at: 1.0)
    problem = fc.Problem(LANE, UNIT_LAW, [crowd], exits=[fc.Exit("east", capacity=0.16)])
    frame = deque(fc.simulate(problem, until, until, scheme=scheme), 1)[0]
    assert_sound(frame, problem)
    return frame


def smearing(frame):
    return abs(frame.density - np.where(LANE.centroids[:, 0] < 2, 0.2, 0.8)) @ LANE.areas


def study_of(scheme):
    return SWELL.study([lattice(2, 0.5, 4 * n, n) for n in (3, 6)], until=0.5, scheme=scheme)


def order_of(scheme):
    return study_of(scheme).order["L1"]


@pytest.mark.parametrize("name", MAKERS)
def test_the_default_flux_by_hand_gives_the_built_in_numbers(name):
    own = shock(MAKERS[name](flux=godunov))
    assert own.density == pytest.approx(shock(name).density, abs=1e-9)


@pytest.mark.parametrize("name", MAKERS)
def test_rusanov_smears_a_standing_shock_that_godunov_holds(name):
    assert smearing(shock(MAKERS[name](flux=rusanov))) > 0.02 + 2 * smearing(shock(name))


@pytest.mark.parametrize(("name", "order"), list(zip(MAKERS, (0.8, 1.8, 2.5, 1.8), strict=True)))
def test_rusanov_converges(name, order):
    assert order_of(MAKERS[name](flux=rusanov)) > order


@pytest.mark.parametrize("name", ["dg1", "dg2"])
@pytest.mark.slow
def test_a_limiter_sets_the_order(name):
    flat = MAKERS[name](limiter=flatten)
    assert np.ptp(shock(flat).coefficients["crowd"], axis=1).max() < 1e-9
    flattened, free = study_of(flat), study_of(MAKERS[name](limiter=lambda u, basis: u))
    assert flattened.order["L1"] > 0.8
    assert free.order["L1"] > 1.8
    assert flattened.errors["L1"][-1] > 10 * free.errors["L1"][-1]


def test_galerkin_uses_the_limiter():
    assert order_of(fc.Galerkin(limiter=flatten)) < 1.3


@pytest.mark.parametrize("name", SLOPED)
def test_the_bounds_hold_without_any_limiter(name):
    nodes = shock(MAKERS[name](limiter=lambda coefficients, basis: coefficients)).coefficients
    assert -1e-12 <= nodes["crowd"].min() < nodes["crowd"].max() <= 1 + 1e-12


@pytest.mark.parametrize("name", SLOPED)
def test_a_limiter_gets_the_basis_of_its_coefficients(name):
    gaps = []

    def watch(coefficients, basis):
        field = basis.interpolate(coefficients[0].ravel())
        gaps.append(abs(field - (0.1 + 0.05 * basis.global_coordinates()[0])).max())
        return coefficients

    start = fc.Start(density=lambda x, y: 0.1 + 0.05 * x)
    crowd = fc.Group("crowd", ["east"], start=start, velocity=lambda at: (0, 0))
    fc.run(fc.Problem(LANE, UNIT_LAW, [crowd]), 0.1, scheme=MAKERS[name](limiter=watch))
    assert gaps[0] < 1e-9


@pytest.mark.parametrize("size", [0.1, 2.0])
def test_a_stabilisation_diffuses_at_its_own_rate(size):
    """cos(kx) decays as exp(−size k² t). The greater size must shorten the step."""
    k, x = np.pi / 4, LANE.centroids[:, 0]
    start = fc.Start(density=lambda x, y: 0.25 + 0.1 * np.cos(k * x))
    crowd = fc.Group("crowd", ["east"], start=start, velocity=lambda at: (0, 0))
    scheme = fc.Galerkin(stabilisation=diffusion(size))
    density = fc.run(fc.Problem(LANE, UNIT_LAW, [crowd]), 0.5, scheme=scheme).at().density
    amplitude = 2 * np.mean(density * np.cos(k * x))
    assert amplitude == pytest.approx(0.1 * np.exp(-size * k**2 / 2), rel=0.02)


def test_artificial_viscosity_of_second_order_converges():
    def viscosity(basis, speed):
        form = skfem.BilinearForm(lambda u, v, w: 0.1 * speed * w.h**2 * dot(grad(u), grad(v)))
        return form.assemble(basis)

    assert order_of(fc.Galerkin(stabilisation=viscosity)) > 1.7


@pytest.mark.parametrize("name", MAKERS)
@pytest.mark.parametrize(
    ("flux", "message"),
    [
        (lambda left, right, e: left.density, r"returned shape \(\d+,\)"),
        (lambda left, right, e: None, "returned a NoneType"),
        (lambda left, right: 0, "raised TypeError"),
        (lambda left, right, e: left.own.fill(0), "raised ValueError.*read-only"),
        (lambda left, right, e: e * np.nan, f"is not finite at 0 s at {PLACE}"),
        (lambda left, right, e: e * 1j, "must return real numbers"),
        (lambda left, right, e: 5 * e * (left.density < 0.5), f"takes more people .* s at {PLACE}"),
    ],
)
def test_a_bad_flux_is_refused(name, flux, message):
    with pytest.raises(fc.InputError, match=f"the flux .*{message}"):
        shock(MAKERS[name](flux=flux))


@pytest.mark.parametrize("name", SLOPED)
@pytest.mark.parametrize(
    ("limiter", "message"),
    [
        (lambda u, basis: u[0], "returned shape"),
        (lambda u, basis: 0.99 * u, f"changes the mean of the cell at {PLACE}"),
        (lambda u, basis: u * np.nan, PLACE),
        (lambda u, basis: 1 / 0, "raised ZeroDivisionError"),
    ],
)
def test_a_bad_limiter_is_refused(name, limiter, message):
    with pytest.raises(fc.InputError, match=f"the limiter .*{message}"):
        shock(MAKERS[name](limiter=limiter))


@pytest.mark.parametrize(
    ("stabilisation", "message"),
    [
        (lambda basis, speed: eye_array(3), r"returned shape \(3, 3\)"),
        (lambda basis, speed: eye_array(basis.N), "does not conserve people"),
        (diffusion(np.nan), "is not finite"),
        (lambda basis: 0, "raised TypeError"),
    ],
)
def test_a_bad_stabilisation_is_refused(stabilisation, message):
    with pytest.raises(fc.InputError, match=f"the stabilisation .*{message}"):
        shock(fc.Galerkin(stabilisation=stabilisation))


def test_a_stabilisation_that_no_step_can_follow_is_refused():
    with pytest.raises(fc.InputError, match="the stabilisation"):
        shock(fc.Galerkin(stabilisation=diffusion(1e7)), until=1e-8)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fc.DG(3), "degree must be 0, 1 or 2"),
        (lambda: fc.DG(True), "degree must be 0, 1 or 2"),
        (lambda: fc.DG(0, limiter=flatten), "no slopes to limit"),
        (lambda: fc.DG(1, flux="rusanov"), "flux must be a function"),
        (lambda: fc.Galerkin(stabilisation=0.1), "stabilisation must be a function"),
        (lambda: shock(fc.DG), r"with brackets, as DG\(\)"),
        (lambda: shock("dg3"), "scheme"),
    ],
)
def test_a_bad_scheme_is_refused(make, message):
    with pytest.raises(fc.InputError, match=message):
        make()
