"""The linear theory of the pressure model, and the solver beside it and beside the ordinary one."""

import warnings

import numpy as np
import pytest
from floors import corridor, flow_between, order, slow
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

import femcrowd as fc
from femcrowd.exact import PressureWave
from femcrowd.studies.verification import pressure, schemes
from femcrowd.studies.verification.registry import CASES

LAW = fc.Greenshields()
pytestmark = pytest.mark.filterwarnings("ignore:the pressure is too weak|the relaxation is slow")


@pytest.mark.parametrize("branch", ["slow", "fast"])
@pytest.mark.parametrize("angle", [0, 35, -70])
def test_the_exact_wave_satisfies_the_full_equations(branch, angle):
    law, slope, k, size = fc.Weidmann(), 1.5, 6.0, 1e-5
    wave = PressureWave(law, 3.5, slope, k, 3, branch=branch, amplitude=size, angle=angle)
    at = np.array([0.3, -0.7, 0.2])

    def derivatives(field):
        return np.array([(field(*at + d) - field(*at - d)) / 2e-4 for d in 1e-4 * np.eye(3)])

    density, rises, flux = wave.density(*at), derivatives(wave.density), derivatives(wave.flux)
    uphill, speed = derivatives(wave.potential)[:2], law.speed(wave.density(*at))
    floor = k * (-speed * uphill / np.hypot(*uphill) - wave.velocity(*at))
    assert abs(rises[2] + flux[0, 0] + flux[1, 1]) < 1e-3 * size
    assert abs(np.hypot(*uphill) * speed - 1) < 1e-3 * size
    assert (
        abs(density * derivatives(wave.velocity)[2] + slope * rises[:2] - floor).max() < 1e-3 * size
    )


@given(st.floats(3, 5.5), st.floats(0.1, 100), st.floats(0.5, 20), st.sampled_from([0, 10, 80]))
def test_waves_grow_just_where_the_pressure_is_below_the_least(density, k, wavelength, angle):
    least = PressureWave(LAW, density, 1, k, wavelength, angle=angle).least_pressure_slope
    if angle == 0:
        assert least == pytest.approx(0.25 * density * (0.5 * density - 1.4))  # ρ f′ q′
    weak, firm = (
        PressureWave(LAW, density, share * least, k, wavelength, angle=angle)
        for share in (0.98, 1.02)
    )
    assert least == 0 or weak.damping < 0 < firm.damping


def test_the_exact_wave_has_the_right_limits():
    stiff = PressureWave(LAW, 5, 4, 1e5, 2 * np.pi)
    assert stiff.speed == pytest.approx(1.4 - 0.5 * 5)  # q′
    assert stiff.damping == pytest.approx((4 - 1.25 * 1.1) * 5 / 1e5, rel=1e-4)
    for branch, sign in (("slow", -1), ("fast", 1)):
        standing = PressureWave(LAW, 5, 4, 2, 2 * np.pi, branch=branch, speed_factor=0)
        assert standing.damping == pytest.approx(0.2)  # k/2ρ, as in the telegraph equation
        assert standing.speed == pytest.approx(sign * np.sqrt(4 - 0.2**2))


@pytest.mark.parametrize(
    "change", [{"angle": 90}, {"branch": "up"}, {"wavelength": 0}, {"relaxation": -1}]
)
def test_the_exact_wave_refuses_nonsense(change):
    usual = {"density": 5, "pressure_slope": 4, "relaxation": 2, "wavelength": 3}
    with pytest.raises(fc.InputError, match=next(iter(change))):
        PressureWave(LAW, **usual | change)


@pytest.mark.parametrize(
    "name", ["short", "stiff", "shock", *map(slow, ["slack", "firm", "growing", "room"])]
)
@pytest.mark.slow
def test_verification(name):
    assert [reading for reading in CASES[f"pressure-{name}"].judge() if not reading.passed] == []


@pytest.mark.slow
def test_the_measured_damping_tells_a_k_that_is_five_percent_off():
    ripple = pressure.RIPPLES["slack"]
    _, damping = pressure.speed_and_damping(ripple, pressure.floor())
    assert damping < 0.98 * ripple._replace(relaxation=1.05 * ripple.relaxation).theory.damping


@pytest.mark.slow
@pytest.mark.parametrize(
    "ripple",
    [
        pressure.Ripple(5.5, 9, 2, 3, stands=True),
        pressure.Ripple(5.0, 16, 2, 3, "fast"),
        pressure.Ripple(1.5, 30, 1, 3),
    ],
)
def test_waves_in_a_standing_crowd_with_the_stream_and_in_a_thin_one(ripple):
    assert all(reading.passed for reading in pressure.wave(ripple))


@pytest.mark.slow
@pytest.mark.parametrize("ripple", pressure.RIPPLES.values(), ids=pressure.RIPPLES)
def test_waves_without_smoothing(ripple):
    assert all(reading.passed for reading in pressure.wave(ripple._replace(smoothing=0)))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["short", "stiff"])
def test_speed_and_damping_converge_at_second_order(name):
    ripple, sizes, errors = pressure.RIPPLES[name], (0.14, 0.07, 0.035), []
    for mesh in map(pressure.floor, sizes):
        speed, damping = pressure.speed_and_damping(ripple, mesh)
        turning = (speed - ripple.theory.speed) * 2 * np.pi / ripple.wavelength
        errors.append(np.hypot(turning, damping - ripple.theory.damping))
    assert order(sizes, errors) > 1.7


@pytest.mark.slow
def test_a_crowd_that_runs_into_a_wall_sends_back_the_right_shock():
    """With no floor force, ρ and u jump as ∂ρ/∂t + ∂(ρu)/∂x = 0 and ∂u/∂t + ∂h/∂x = 0 ask."""

    def mismatch(behind):  # of the two jump conditions; h′ = p′/ρ
        rise = quad(lambda rho: 9 / (7 - rho) ** 2 / rho, 5.4, behind)[0]
        return rise / 0.4 - 5.4 * 0.4 / (behind - 5.4)

    behind, mesh = brentq(mismatch, 5.41, 6.9), pressure.floor()
    crowd = fc.Group("crowd", ["out"], start=[fc.Start(density=5.4, delay=9)])
    model = fc.PressureModel(pressure=9, relaxation=1e-6, start_velocity=(0.4, 0))
    last = fc.run(fc.Problem(mesh, LAW, [crowd]), 1, model=model).at()
    assert last.density[mesh.centroids[:, 0] > 2] - 5.4 == pytest.approx(behind - 5.4, rel=0.03)
    front = mesh.areas[last.density > (5.4 + behind) / 2].sum() / 0.21
    assert front == pytest.approx(5.4 * 0.4 / (behind - 5.4), rel=0.02)
    assert LAW.jam_density < behind <= last.peak_density.max() < 5.4 + 1.15 * (behind - 5.4)


@pytest.mark.slow
def test_a_queue_at_a_shut_door_comes_to_rest_with_the_pressure_that_its_pushing_builds():
    mesh = corridor(0.25, 4, 1)
    crowd = fc.Group("crowd", ["east"], start=[fc.Start(density=4)])
    problem = fc.Problem(mesh, LAW, [crowd], exits=[fc.Exit("east", open=[])])
    last = fc.run(problem, 12, 12, model=fc.PressureModel(pressure=100, relaxation=2)).at()

    def profile(first):  # p′ dρ/dx = k f, and the people so far
        def rise(_, y):
            return [2 * (7 - y[0]) ** 3 * 1.4 * (1 - y[0] / 5.6) / 100, y[0]]

        return solve_ivp(rise, (0, 4), [first, 0], dense_output=True, rtol=1e-8).sol

    exact = profile(brentq(lambda first: profile(first)(4)[1] - 16, 0, 4))(mesh.centroids[:, 0])[0]
    assert abs(last.density - exact).mean() < 0.003 * 4
    assert last.pressure == pytest.approx(100 / (7 - last.density) - 100 / 7, rel=1e-6)
    assert abs(last.velocity).max() < 0.02


def test_the_step_does_not_shrink_with_k_and_the_solution_tends_to_a_limit():
    crowd = fc.Group("crowd", ["east"], start=[fc.Start("left", density=4)])
    problem = fc.Problem(corridor(0.25, 4, 1), LAW, [crowd])
    ends = [
        fc.run(problem, 1, model=fc.PressureModel(pressure=8, relaxation=constant)).at()
        for constant in (1, 1e3, 1e5, 1e200)
    ]
    assert max(end.steps for end in ends[1:]) <= ends[0].steps
    gaps = [abs(end.density - ends[-1].density).mean() for end in ends[1:3]]
    assert gaps[1] < gaps[0] / 50 < 1e-3  # as 1/k


@pytest.mark.slow
@pytest.mark.parametrize("law", [schemes.LAW, fc.Hughes(), fc.Weidmann()])
def test_a_stiff_k_gives_back_the_flow_through_a_neck_and_the_jam_as_a_bound(law):
    crowd = fc.Group("crowd", ["east"], start=[fc.Start("left", density=0.6 * law.jam_density)])
    problem = fc.Problem(schemes.neck_floor(), law, [crowd])
    result, ordinary = fc.run(problem, 8, model=pressure.STIFF), fc.run(problem, 8)
    flow = flow_between(result, "neck", 4, 8)
    assert 0.97 * flow_between(ordinary, "neck", 4, 8) < flow < 1.005 * law.capacity
    assert result.summary["density"]["max"] < 1.001 * law.jam_density


@pytest.mark.slow
def test_a_slow_crowd_sways_unless_it_is_given_the_smoothing_that_the_note_asks_for():
    mesh, flow = corridor(0.25, 10, 4), 4 * float(LAW.flow(4.2))
    start = fc.Start(density=lambda x, y: 4.2 + 0.02 * np.exp(-((x - 8) ** 2) - (y - 1.5) ** 2))
    crowd = fc.Group("crowd", ["east"], start=[start], inflow=[fc.Inflow("west", flow)])
    exits, model = [fc.Exit("east", capacity=flow)], fc.PressureModel(relaxation=1)
    with pytest.warns(fc.FemcrowdWarning, match="sways") as notes:
        bare = fc.run(fc.Problem(mesh, LAW, [crowd], exits=exits), 20, model=model)
    length = float(str(notes[0].message).split()[-1])
    with warnings.catch_warnings():
        warnings.simplefilter("error", fc.FemcrowdWarning)
        problem = fc.Problem(mesh, LAW, [crowd], exits=exits, smoothing=length)
        smooth = fc.run(problem, 20, model=model)
    assert bare.at().density.std() / 3 > bare.at(0).density.std() > 3 * smooth.at().density.std()
