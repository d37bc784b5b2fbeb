"""The flows round a pillar: each must satisfy Hughes' equations, whatever formula gave it."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import femcrowd as fc
from femcrowd import exact

PURE = fc.Hughes(free_speed=120.0, transition_density=1e-4, critical_density=4.0)  # C = 1.2
USUAL = fc.Hughes()
ROOMY = fc.Hughes(critical_density=4.9)


@cache
def separated(density, radius=1.0):
    return exact.SeparatedFlow(ROOMY, density, radius)


def cost_of(law, density):
    """1/(g f), with g of (6.3)."""
    jam, critical = law.jam_density, law.critical_density
    g = np.maximum(density * (jam - critical) / (critical * (jam - density)), 1)
    return 1 / (g * law.speed(density))


FLOWS = {
    "pillar": lambda: exact.Pillar(PURE, 0.7, radius=1.2),
    "waves": lambda: exact.Pillar(PURE, lambda t: 0.7 + 0.1 * np.sin(t / 3), control=-6),
    "holes": lambda: exact.HoleFlow(USUAL, 4.6),
    "hole waves": lambda: exact.HoleFlow(USUAL, lambda t: 4.6 + 0.1 * np.sin(t / 2), control=6),
    "own map": lambda: exact.ConformalFlow(PURE, 0.7, lambda z: z + np.sin(z / 5)),
    "separated": lambda: separated(1.0, 1.1),
}


@pytest.mark.parametrize("name", FLOWS)
def test_the_flow_satisfies_the_equations(name):
    flow, random = FLOWS[name](), np.random.default_rng(3)
    z = random.uniform(1.6, 4, 60) * np.exp(1j * random.uniform(0.5, np.pi - 0.5, 60))
    at = np.array([z.real, z.imag * random.choice([-1, 1], 60), random.uniform(0, 9, 60)])

    def slopes(field):
        return [
            (field(*(at + d[:, None])) - field(*(at - d[:, None]))) / 2e-3 for d in 1e-3 * np.eye(3)
        ]

    density, flux = flow.density(*at), flow.flux(*at)
    of_flux, gradient = slopes(flow.flux), np.transpose(slopes(flow.potential)[:2])
    balance = slopes(flow.density)[2] + of_flux[0][:, 0] + of_flux[1][:, 1]
    assert balance == pytest.approx(0, abs=1e-4)
    cost = cost_of(flow.law, density)
    assert np.hypot(*gradient.T) == pytest.approx(cost, rel=1e-4)
    assert flux == pytest.approx(-gradient * (flow.law.flow(density) / cost)[:, None], abs=1e-4)


@pytest.mark.parametrize("name", [name for name in FLOWS if name != "own map"])
def test_nobody_walks_into_the_pillar(name):
    flow, angle = FLOWS[name](), np.linspace(0, 2 * np.pi, 200)
    normal = np.column_stack([np.cos(angle), np.sin(angle)])
    flux = flow.flux(*flow.radius * normal.T, 2.0)
    assert (flux * normal).sum(axis=1) == pytest.approx(0, abs=1e-5)
    assert abs(flux).max() > 1
    assert np.isnan([flow.density(0, 0), flow.potential(0.3, 0.3), flow.flux(0, 0.5)[0]]).all()


def test_the_pillar_follows_equations_8_5_and_8_6():
    flow, speed = exact.Pillar(PURE, 0.64), 1.2 / 0.8
    assert flow.density([0, 1, 2, 1e6], [1, 0, 0, 0]) == pytest.approx([2.56, 0, 0.36, 0.64])
    assert flow.potential(2, 1) == pytest.approx(-2 / speed * (1 + 1 / 5))
    assert exact.HoleFlow(USUAL, 4.6).density([0, 1], [1, 0]) == pytest.approx([3.4, 5.0])


def test_waves_travel_at_half_the_speed_of_what_carries_them():
    def signal(t):
        return 0.5 + 0.02 * np.sin(t / 2)

    left, x = np.linspace(0, 12, 7), 5.0
    thin = exact.ConformalFlow(PURE, signal, lambda z: z, control=1.0)
    arrival = left + (x - 1) / (1.2 / np.sqrt(signal(left)) / 2)
    assert thin.density(x, 0, arrival) == pytest.approx(signal(left), rel=1e-9)
    dense = exact.ConformalFlow(USUAL, lambda t: 5 - signal(t), lambda z: z, regime="subcritical")
    k = 1.4 * np.sqrt(0.8 * 2.8 / 2.2)
    arrival = left + x / (k / np.sqrt(signal(left)) / 2)
    assert dense.density(-x, 0, arrival) == pytest.approx(5 - signal(left), rel=1e-9)


def test_a_logarithm_maps_to_the_curved_passage():
    law = fc.Hughes(transition_density=0.1)
    passage = exact.CurvedPassage(law, 2, 3, 0.5)
    flow = exact.ConformalFlow(
        law, 1.0, lambda z: -0.5j * np.log(z) / np.log(1.5) / (1.4 * 0.1**0.5)
    )
    x, y = np.array([2.0, 1.0, -1.0]), np.array([0.5, 2.0, 2.5])
    assert flow.density(x, y) == pytest.approx(passage.density(x, y))
    assert flow.potential(x, y) == pytest.approx(passage.potential(x, y))


# From an independent hodograph computation: tip, separation in degrees, peak, area for y > 0,
# and for (9.12) its tip and its largest gap.
@pytest.mark.parametrize(
    ("density", "tip", "angle", "peak", "area", "slender_tip", "gap"),
    [
        (0.82, 21.5994, 34.400, 2.4674, 6.9373, 23.361, 0.101),
        (0.85, 11.0493, 38.207, 2.7780, 3.6375, 12.226, 0.123),
        (1.00, 4.4996, 46.724, 3.6813, 1.2660, 5.386, 0.181),
        (1.20, 3.0896, 52.535, 4.6067, 0.6987, 3.956, 0.228),
    ],
)
def test_the_separated_flow_matches_reference_values(
    density, tip, angle, peak, area, slender_tip, gap
):
    flow, slender = separated(density), exact.SlenderVoid(ROOMY, density)
    found = [flow.void_tip, flow.peak_density, flow.void_area / 2]
    assert found == pytest.approx([tip, peak, area], abs=5e-5)
    x = np.linspace(0, 25, 5001)
    found = [
        np.degrees(flow.separation_angle),
        slender.void_tip,
        max(slender.height(x) - flow.height(x)),
    ]
    assert found == pytest.approx([angle, slender_tip, gap], abs=5e-4)


@settings(derandomize=True, database=None, deadline=None, max_examples=5)
@given(st.floats(0.81, 1.25), st.floats(0.5, 8))
@pytest.mark.slow
def test_the_edge_of_the_void_is_a_streamline_at_the_transition_density(density, radius):
    flow = exact.SeparatedFlow(ROOMY, density, radius)
    edge = flow.free_streamline
    assert np.hypot(*edge[0]) == pytest.approx(radius)
    assert edge[-1] == pytest.approx([flow.void_tip, 0], abs=1e-7)
    for mirror in ([1, 1], [-1, 1], [1, -1], [-1, -1]):
        x, y = (edge[100:-100:20] * mirror).T
        assert flow.density(x, y) == pytest.approx(0.8, rel=1e-5)
        assert not flow.density(x, 0.99 * y).any()
        flux, slope = flow.flux(x, y), (flow.height(x + 1e-5) - flow.height(x - 1e-5)) / 2e-5
        assert flux[:, 1] / flux[:, 0] == pytest.approx(slope * mirror[1], abs=1e-4)
    assert flow.density(0, radius) == pytest.approx(flow.peak_density)
    assert flow.density(1e4 * radius, 3e3 * radius) == pytest.approx(density, rel=1e-5)


def test_the_slender_void_fits_the_pillar_and_is_the_limit_of_the_exact_one():
    slender = exact.SlenderVoid(ROOMY, 0.9, radius=8)
    assert slender.height([0, 0.05]) == pytest.approx([8, np.sqrt(64 - 0.05**2)], abs=1e-7)
    gaps, tips = [], []
    for density in (1.2, 1.0, 0.85, 0.81, 0.801, 0.8001):
        flow, slender = separated(density), exact.SlenderVoid(ROOMY, density)
        gaps.append(
            abs(slender.height(flow.free_streamline[:, 0]) - flow.free_streamline[:, 1]).max()
        )
        tips.append(abs(slender.void_tip / flow.void_tip - 1))
    assert (np.diff(gaps) < 0).all()
    assert (np.diff(tips) < 0).all()


def test_the_voids_vanish_with_the_transition_density():
    law = fc.Hughes(transition_density=1e-3)
    x, y = np.array([0, 1.5, -2, 1.2]), np.array([1, 0.2, 1, 1])
    expected = exact.Pillar(law, 0.6).density(x, y)
    assert exact.SeparatedFlow(law, 0.6).density(x, y) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: exact.Pillar(fc.Greenshields(), 0.5), "only for the law Hughes"),
        (lambda: exact.Pillar(USUAL, 0.7), "between 0.8 and 2.8"),
        (lambda: exact.Pillar(USUAL, 0.9), "times the law's capacity"),
        (lambda: exact.Pillar(PURE, 0.5, radius=0), "radius"),
        (lambda: exact.HoleFlow(USUAL, 0.4), "between 2.8 and 5"),
        (lambda: exact.HoleFlow(USUAL, 4.0), "raise the density"),
        (lambda: exact.Pillar(PURE, lambda t: 0.5 + 0.3 * np.sin(t)).density(9, 0, 5), "shock"),
        (lambda: exact.Pillar(PURE, 0.5).density([1, 2], [1, 2, 3]), "shapes"),
        (lambda: exact.ConformalFlow(PURE, 0.5, np.conj).density(1, 1), "not analytic"),
        (lambda: exact.ConformalFlow(PURE, 0.5, lambda z: z**2).density(3, 0), "capacity"),
        (lambda: exact.ConformalFlow(PURE, 0.5, lambda z: z.nothing).density(1, 1), "raised"),
        (lambda: exact.SeparatedFlow(USUAL, 1.0), "3.681 people/m², above the critical"),
        (lambda: exact.SeparatedFlow(USUAL, 0.8), "above the transition"),
        (lambda: exact.SlenderVoid(USUAL, 0.5), "above the transition"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(fc.InputError, match=message):
        make()
