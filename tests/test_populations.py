"""Distributions of walking speed and of the delay before setting off."""

import functools

import numpy as np
import pytest
from buildings import gallery
from floors import assert_sound, box, dg0_first, lattice, slow
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import femcrowd as fc
from femcrowd.model.speed_classes import classes_of
from femcrowd.results import fingerprints
from femcrowd.scenario.simulation import start_run

LAW = fc.Greenshields()
THIN = 1e-4


def lognormal(mean, sd, shift=0.0):
    spread = np.sqrt(np.log(1 + (sd / (mean - shift)) ** 2))
    exact = stats.lognorm(spread, shift, (mean - shift) * np.exp(-(spread**2) / 2))
    assert [exact.mean(), exact.std()] == pytest.approx([mean, sd])
    return exact


SPEEDS = {
    "uniform": (fc.Uniform(0.6, 1.6), stats.uniform(0.6, 1.0)),
    "normal": (fc.Normal(1.3, 0.25, min=0.55, max=1.8), stats.truncnorm(-3, 2, 1.3, 0.25)),
    "lognormal": (fc.LogNormal(1.2, 0.3), lognormal(1.2, 0.3)),
    "table": (
        fc.Histogram([[0.5, 1.0, 0.2], [1.0, 1.5, 0.8]]),
        stats.rv_histogram(([0.2, 0.8], [0.5, 1.0, 1.5])),
    ),
}
DELAYS = {
    "pair": ([1, 4], stats.uniform(1, 3).cdf),
    "normal": (fc.Normal(2, 2), stats.truncnorm(-1, np.inf, 2, 2).cdf),
    "lognormal": (fc.LogNormal(3, 2, shift=1), lognormal(3, 2, 1).cdf),
    "table": (
        fc.Histogram([[0, 0.1], [2.5, 0.4], [2, 4, 0.5]]),
        lambda t: 0.1 + 0.4 * (t >= 2.5) + 0.5 * stats.uniform(2, 2).cdf(t),
    ),
}


@functools.cache
def hall():
    """A hall 6 m by 3 m with two doors in the east, and a desk."""
    lines = {"north": [(6, 2), (6, 3)], "south": [(6, 0), (6, 1)], "check": [(4, 3), (4, 0)]}
    zones = {"porch": box(0, 0, 2, 3), "desk": box(2, 0, 3, 1)}
    return fc.add_names(lattice(6, 3, 6, 3), lines=lines, zones=zones)


@pytest.mark.parametrize("count", [1, 2, 5, 12])
@pytest.mark.parametrize("name", SPEEDS)
def test_classes_keep_the_mean_slowness_and_the_slow_tail(name, count):
    given, exact = SPEEDS[name]
    speeds, shares = np.transpose(classes_of(given, count))
    slowness = np.mean(1 / exact.ppf((np.arange(100_000) + 0.5) / 100_000))
    assert len(speeds) == count
    assert shares @ (1 / speeds) == pytest.approx(slowness, rel=1e-4)
    if count > 1:
        assert speeds[0] == pytest.approx(exact.ppf(0.01), rel=5e-3)
        assert 0.015 < shares[0] < 0.03


@given(
    st.lists(
        st.tuples(st.floats(0.1, 2), st.sampled_from([0, 0.3, 1]), st.floats(1e-3, 1)), min_size=1
    ),
    st.integers(1, 8),
)
def test_classes_hold_everyone_within_the_range(ranges, count):
    lows, widths, weights = np.transpose(ranges)
    table = fc.Histogram(np.column_stack([lows, lows + widths, weights / weights.sum()]))
    speeds, shares = np.transpose(classes_of(table, count))
    means = np.where(widths > 0, np.log1p(widths / lows) / np.maximum(widths, 1e-9), 1 / lows)
    assert len(speeds) <= count
    assert shares.min() > 0
    assert shares.sum() == pytest.approx(1, abs=1e-14)
    assert np.diff([lows.min(), *speeds, (lows + widths).max()]).min() > -1e-9
    assert shares @ (1 / speeds) == pytest.approx(np.average(means, weights=weights), rel=1e-3)


@dg0_first
@pytest.mark.slow
def test_a_table_of_few_speeds_is_as_many_groups(scheme):
    def crowd(name, share, **speed):
        return fc.Group(
            name,
            [
                "check",
                fc.Split([(0.3, [fc.Reach("desk", dwell=1), "west"]), (0.7, "east")]),
            ],
            start=fc.Start("porch", density=lambda x, y: share * (1 + x), delay=[0, 1]),
            inflow=[fc.Inflow("west", 0.5 * share), fc.Inflow("north", flux=lambda *_: share / 9)],
            source=lambda at: 0.01 * share,
            cost=lambda at: 1 / at.speed + 0.3 * at.y,
            velocity=lambda at: np.minimum(at.speed, 1.2) * at.direction,
            **speed,
        )

    mixed = crowd("all", 1, speed=fc.Histogram([[0.7, 0.25], [1.5, 0.75]]))
    apart = [crowd("slow", 0.25, speed=0.7), crowd("fast", 0.75, speed_factor=1.5 / LAW.free_speed)]
    problems = [fc.Problem(hall(), LAW, groups) for groups in ([mixed], apart)]
    one, two = (fc.run(problem, 3, 3, scheme=scheme).at() for problem in problems)
    assert_sound(one, problems[0])
    assert one.densities["all"] == pytest.approx(two.density, abs=1e-6)
    for stage, people in one.stages["all"].items():
        assert people == pytest.approx(
            two.stages["slow"][stage] + two.stages["fast"][stage], abs=1e-6
        )


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("normal", {}),
        slow("uniform", {"model": fc.CellTransmission(cell_size=0.25)}),
        *(slow(name, {"scheme": s}) for name in SPEEDS for s in ("dg0", "dg1", "dg2", "galerkin")),
    ],
    ids=str,
)
def test_a_thin_crowd_arrives_as_its_speeds_say(name, options):
    """They come in during the first 8 s, and walk 30 m."""
    given, exact = SPEEDS[name]
    inflow = fc.Inflow("west", [[0, THIN], [8, 0]], interpolation="step")
    crowd = fc.Group("a", "east", inflow=inflow, speed=given)
    result = fc.run(fc.Problem(lattice(30, 0.5, 60, 1), LAW, [crowd]), 100, 2, **options)
    shares = (np.arange(500) + 0.5) / 500
    times = np.add.outer(30 / exact.ppf(shares), 8 * shares).ravel()
    arrived = (times <= result.times[:, None]).mean(axis=1)
    assert result.count("east") / (8 * THIN) == pytest.approx(arrived, abs=0.04)
    early = 0.0075 if options.get("scheme") == "dg2" else 0  # as it is here with a single speed
    assert result.mean_journey_time() == pytest.approx((1 - early) * (times.mean() - 4), rel=0.005)
    assert result.summary["groups"]["a"]["evacuation_time"] == pytest.approx(
        np.quantile(times, 0.99), rel=0.04
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["stair", "escalator"])
def test_each_class_takes_a_flight_as_a_group_of_its_speed_would(kind):
    def time(speed):
        inflow = fc.Inflow("door", [[0, THIN], [2, 0]], interpolation="step")
        crowd = fc.Group("a", "end", inflow=inflow, speed=speed)
        return fc.run(
            fc.Problem(gallery(1.0, kind=kind), LAW, [crowd]), 150, 150
        ).mean_journey_time()

    mixed = time(fc.Histogram([[0.8, 0.4], [1.6, 0.6]]))
    assert mixed == pytest.approx(0.4 * time(0.8) + 0.6 * time(1.6), rel=0.005)


@pytest.mark.parametrize("rule", ["logit", slow("probit")])
def test_each_class_chooses_its_routes(rule):
    def routes(people, speed):
        choice = fc.RouteChoice(rule=rule, sections=["check"])
        start = fc.Start("porch", density=lambda x, y: people * y)
        crowd = fc.Group("a", [["north", "south"]], start=start, speed=speed, choice=choice)
        problem = fc.Problem(hall(), LAW, [crowd])
        assert len(fc.RouteMap(problem).routes) == 2
        return np.array([*fc.run(problem, 1).summary["routes"]["a"].values()])

    mixed = routes(THIN, fc.Histogram([[0.5, 0.4], [1.5, 0.6]]))
    assert mixed == pytest.approx(routes(0.4 * THIN, 0.5) + routes(0.6 * THIN, 1.5), rel=1e-3)


@pytest.mark.parametrize("name", DELAYS)
def test_people_set_off_as_their_delays_say(name, scheme):
    delay, gone = DELAYS[name]
    crowd = fc.Group("a", "east", start=fc.Start("porch", people=6, delay=delay))
    run, states = start_run(fc.Problem(hall(), LAW, [crowd]), 4.5, None, scheme), []
    list(run.frames(lambda: states.append(run._state)))
    times, standing = np.transpose([(s.time, s.density[0] @ hall().areas) for s in states[1:]])
    assert len(states[0].density) == 2
    assert standing == pytest.approx(6 * (1 - gone(times)), abs=1e-7)


@pytest.mark.parametrize("model", ["continuum", *map(slow, ["ctm", "agents", "pressure"])])
def test_every_model_waits_for_a_long_tail_of_delays(model):
    start = fc.Start("porch", people=10, delay=fc.Histogram([[0, 0.7], [20, 0.3]]))
    problem = fc.Problem(hall(), LAW, [fc.Group("a", "east", start=start)])
    result = fc.run(problem, 60, 2, model=model)
    assert np.interp([20, 60], result.times, result.count("east")) == pytest.approx(
        [7, 10], abs=0.05
    )
    assert result.summary["stop_reason"] == "everyone left"


@dg0_first
def test_a_mixed_crowd_at_a_counter_resumes(scheme):
    route = [fc.Reach("desk", dwell=0.7, places=1), "east"]
    start, speed = fc.Start("porch", people=12, delay=fc.LogNormal(1, 1)), fc.Normal(1.3, 0.2)
    crowd = fc.Group("a", route, start=start, inflow=fc.Inflow("west", 9), speed=speed)
    problem, snapshots = fc.Problem(hall(), LAW, [crowd]), []
    first, second = (start_run(problem, 2.5, None, scheme) for _ in range(2))
    *_, whole = first.frames(lambda: snapshots.append(first.snapshot()))
    second.restore(snapshots[len(snapshots) * 2 // 3])
    *_, resumed = second.frames()
    assert whole.people["waiting"] > 0
    assert whole.people["entered"] + whole.people["waiting"] == pytest.approx(9 * 2.5)
    assert (resumed.people, resumed.stages) == (whole.people, whole.stages)
    assert np.array_equal(resumed.density, whole.density)


def test_a_checkpoint_tells_one_distribution_from_another():
    def digests(speed):
        crowd = fc.Group("a", "east", inflow=fc.Inflow("west", 1), speed=speed)
        return fingerprints.of_inputs(fc.Problem(hall(), LAW, [crowd]), {"run": {}})

    normal = digests(fc.Normal(1.3, 0.2))
    assert digests({"distribution": "normal", "mean": 1.3, "sd": 0.2}) == normal
    assert fingerprints.changed(normal, digests(fc.LogNormal(1.3, 0.2)))


@pytest.mark.parametrize(
    ("details", "message"),
    [
        ({"speed": 1.2, "speed_factor": 0.9}, "not both"),
        ({"speed": [1, 2]}, "for a range write"),
        ({"speed": 1.2, "speed_classes": 3}, "needs a distribution"),
        ({"speed": fc.Uniform(1, 2), "speed_classes": 99}, "the limit is 30"),
        ({"speed": fc.Normal(1, 0.5)}, "speed: it reaches down to zero"),
        ({"speed_factor": fc.Histogram([[0, 1e-5], [1, 1 - 1e-5]])}, "down to zero"),
        ({"speed": {"mean": 1, "sd": 0.1}}, "'distribution' is missing"),
        ({"speed": {"distribution": "gauss"}}, "unknown distribution 'gauss'"),
        ({"speed": {"distribution": "normal", "mean": 1}}, "'sd' is missing"),
        ({"speed": {"distribution": "normal", "mean": 1, "sd": 0.1, "min": 3}}, "widen"),
        ({"speed": {"distribution": "uniform", "min": 2, "max": 1}}, "swap them"),
        ({"speed": {"distribution": "lognormal", "mean": 1, "sd": 1, "shift": 2}}, "the shift"),
        ({"speed": {"distribution": "table", "rows": [[1, 40], [2, 60]]}}, "add up to 100"),
        ({"speed": {"distribution": "table", "rows": [1, 2]}}, r"\[value, share\]"),
    ],
)
def test_bad_speeds_are_refused(details, message):
    with pytest.raises(fc.InputError, match=f"group 'a'.*{message}"):
        fc.Group("a", "east", **details)
