"""Each remedy of docs/methods.md is broken on purpose, and a check that passed must then fail."""

from dataclasses import replace

import numpy as np
import pytest
import test_door_queues
import test_mixture
import test_routes
import test_transport
from floors import UNIT_LAW, box, corridor
from scipy.sparse import csr_array
from test_properties import ragged_mesh
from test_queues import queue_errors

import femcrowd as fc
from femcrowd.studies.verification.registry import CASES
from femcrowd.transport import (
    corners,
    costs,
    dead_ends,
    deferred_correction,
    dg,
    door_queues,
    galerkin,
    limiters,
    opposition,
    perception,
    widths,
)
from femcrowd.transport.kernels import cells


def verified(name):
    def check():
        assert all(verdict.passed for verdict in CASES[name].judge())

    return check


def order_of(name):
    def check():
        verdict = replace(CASES[name], sizes=CASES[name].sizes[:-1]).judge()[0]
        assert verdict.order >= verdict.target.order

    return check


def circuit():
    test_routes.test_a_thin_crowds_circuit_takes_the_shortest_paths_time(box(-4, -4, 4, 4), 0.2, 32)


def queue(*case):
    def check():
        error, stripes = queue_errors.__wrapped__("dg0", *case)
        assert error < 0.01
        assert stripes < 0.03

    return check


def tie():
    """On this mesh, the directions enclose people between the two doors."""
    crowd = fc.Group("crowd", [["a", "b"]], start=fc.Start(density=0.01))
    mesh = ragged_mesh(np.random.default_rng(16))
    *_, last = fc.simulate(fc.Problem(mesh, UNIT_LAW, [crowd]), 40, 40)
    assert last.people["inside"] < 1e-4 * last.people["initial"]


def shock():
    problem = test_transport.riemann_problem(corridor(0.125, 6, 0.5), 0.1, 0.6)
    *_, last = fc.simulate(problem, 2, 2, scheme="dg1")
    assert last.density.min() > 0.1 - 0.04 * (0.6 - 0.1)


def front():
    """A limiter of one's own that does nothing must not cost the bounds."""
    crowd = fc.Group("crowd", ["east"], start=fc.Start("left", density=0.3))
    scheme = fc.DG(1, limiter=lambda coefficients, basis: coefficients)
    for frame in fc.simulate(fc.Problem(corridor(0.5), UNIT_LAW, [crowd]), 2, 0.5, scheme=scheme):
        assert frame.coefficients["crowd"].min() > -1e-12


def sidestepping(gain):
    original = corners.corners_of

    def corners_of(*given):
        found = original(*given)
        return found._replace(widths=gain * found.widths)

    return corners, "corners_of", corners_of


def nothing(*given):
    return None


def unblended(self, seen, original=costs.DefaultCost.__call__):
    return original(self, seen)._replace(blend=np.zeros(len(seen)))


def unfiltered(grid, density, critical):
    return perception.vertex_means(grid, density)


def no_waits(self, view, cost):
    return np.zeros(len(view.density))


def no_necks(*given):
    return np.zeros(0, np.int64)


def standing(left, right, direction):
    return 0 * direction


def no_penalty(basis, speed):
    return csr_array((basis.N, basis.N))


CORRECTION = deferred_correction.DeferredCorrection
BREAKS = {
    "no blending": (queue(3, 0.2), costs.DefaultCost, "__call__", unblended),
    "no filter": (queue(3, 0.2), perception, "filtered", unfiltered),
    "no margin": (queue(2, 0.2, 0, 1.5, 5.4), cells, "FEEDBACK_MARGIN", 1.0),
    "no sidestepping": (verified("corner-dg0"), *sidestepping(0)),
    "too much sidestepping": (verified("neck-dg0"), *sidestepping(10)),
    "no neck limit": (verified("neck-dg0"), widths.Widths, "narrow_necks", no_necks),
    "dead ends": (tie, dead_ends, "open_dead_ends", nothing),
    "narrow circuits": (circuit, widths, "_widen_converging", nothing),
    "no own speed": (
        test_mixture.check_two_way_doorway,
        opposition.Opposition,
        "renew",
        nothing,
    ),
    "no wait at doors": (
        test_door_queues.check_turnstile,
        door_queues.DoorQueues,
        "waits",
        no_waits,
    ),
    "no trade": (verified("trade-dg1"), dg, "mix_fluxes", nothing),
    "no correction": (order_of("bending-waves-dg1"), CORRECTION, "amend", lambda _, given: given),
    "no limiter": (shock, limiters, "limit_at_jumps", nothing),
    "no bounds": (front, limiters, "keep_in_bounds", nothing),
    "no stabilisation": (verified("drift-galerkin"), galerkin, "interior_penalty", no_penalty),
    "nobody moves": (verified("counterflow-dg1"), dg, "demand_supply_flux", standing),
}


@pytest.mark.parametrize("name", BREAKS)
@pytest.mark.slow
def test_a_check_fails_without_its_remedy(name, monkeypatch):
    check, *change = BREAKS[name]
    check()
    monkeypatch.setattr(*change)
    with pytest.raises((AssertionError, fc.FemcrowdError)):
        check()
