"""What every scheme must show: a room, a queue, necks, a corner, counterflow, a trade of places."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from femcrowd.exact import CorridorWave
from femcrowd.meshing.generate import make_mesh
from femcrowd.meshing.mesh import Mesh
from femcrowd.model.groups import Exit, Group, Inflow, Start
from femcrowd.model.laws import Greenshields
from femcrowd.model.problem import Problem
from femcrowd.plans.plan import Plan
from femcrowd.scenario.simulation import simulate
from femcrowd.stepping.frame import Frame
from femcrowd.transport.schemes import SCHEMES

LAW = Greenshields(free_speed=1, jam_density=1)
SIZE = 0.25


@dataclass(frozen=True)
class Reading:
    """A number from one run, and the range that it must lie in."""

    label: str
    value: float
    least: float
    most: float
    unit: str

    @property
    def passed(self) -> bool:
        """Whether it lies there."""
        return self.least <= self.value <= self.most


@dataclass(frozen=True)
class Check:
    """A case on a single mesh."""

    name: str
    about: str
    judge: Callable[[], list[Reading]]


def _box(left: float, bottom: float, right: float, top: float) -> list[list[float]]:
    return [[left, bottom], [right, bottom], [right, top], [left, top]]


@cache
def room_floor() -> Mesh:
    """10 m by 6 m, with a door of 1 m."""
    lines, zones = {"door": [[10, 2.5], [10, 3.5]]}, {"crowd": _box(1, 1, 5, 5)}
    return make_mesh(Plan(_box(0, 0, 10, 6), lines=lines, zones=zones), SIZE)


def room(scheme: str) -> list[Reading]:
    """The reference room by one scheme."""
    return room_readings(partial(simulate, scheme=scheme))


def room_readings(solve: Callable[[Problem, float, float], Iterable[Frame]]) -> list[Reading]:
    """Two independent codes take 37.3 and 37.7 s. The queue's profile is that of radial flow."""
    mesh, crowd = room_floor(), Group("crowd", ["door"], start=[Start("crowd", density=0.5)])
    frames = list(solve(Problem(mesh, LAW, [crowd]), 38, 6))
    flow = (frames[5].crossings["door"] - frames[2].crossings["door"]) / 18
    radius = np.hypot(*(mesh.centroids - (10, 3)).T)
    ring = (radius > 0.9) & (radius < 1.5)
    radial = (1 + np.sqrt(1 - 1 / (np.pi * radius[ring]))) / 2  # from πr ρ(1 − ρ) = 1/4
    return [
        Reading("99 % out", frames[-1].evacuation_time or np.inf, 0.99 * 37.5, 1.01 * 37.5, "s"),
        Reading("exit flow", 100 * flow / LAW.capacity, 99.99, 100 + 1e-4, "% of capacity"),
        Reading(
            "queue noise", float(np.std(frames[3].density[ring] - radial)), 0, 0.02, "people/m²"
        ),
    ]


@cache
def corridor_floor() -> Mesh:
    """16 m by 0.8 m, with a zone for each half."""
    zones = {"stream": _box(0, 0, 8, 0.8), "queue": _box(8, 0, 16, 0.8)}
    lines = {"west": [[0, 0], [0, 0.8]], "east": [[16, 0], [16, 0.8]]}
    return make_mesh(Plan(_box(0, 0, 16, 0.8), lines=lines, zones=zones), 0.1)


def queue(scheme: str) -> list[Reading]:
    """A stream runs into a dense queue. Nothing depends on y, so any stripe is the scheme's."""
    mesh, law, thin, dense = corridor_floor(), Greenshields(), 2.0, 4.8
    starts = [Start("stream", density=thin), Start("queue", density=dense)]
    crowd = Group(
        "crowd", ["east"], start=starts, inflow=[Inflow("west", 0.8 * float(law.flow(thin)))]
    )
    door = Exit("east", capacity=0.8 * float(law.flow(dense)))
    *_, last = simulate(Problem(mesh, law, [crowd], exits=[door]), 4, 4, scheme=scheme)
    x, wave = mesh.centroids[:, 0] - 8, CorridorWave(law, thin, dense)
    exact = wave.density(x, 0, 4)
    error = abs(last.density - exact) @ mesh.areas / (exact @ mesh.areas)
    stripes = abs(last.density / thin - 1)[x < 4 * wave.speeds[0] - 2].max()
    return [
        Reading("L1 error", 100 * float(error), 0, 0.33, "%"),
        Reading("stripes", 100 * float(stripes), 0, 0.8, "%"),
    ]


@cache
def neck_floor(length: float = 0.5) -> Mesh:
    """Two rooms joined by a neck 1 m wide."""
    plan = Plan(
        _box(0, 0, 5 + length, 4),
        holes=[_box(3, 0, 3 + length, 1.5), _box(3, 2.5, 3 + length, 4)],
        lines={
            "neck": [[3, 2.5], [3, 1.5]],
            "west": [[0, 0], [0, 4]],
            "east": [[5 + length, 0], [5 + length, 4]],
        },
        zones={"left": _box(0, 0, 3, 4), "right": _box(3 + length, 0, 5 + length, 4)},
    )
    return make_mesh(plan, SIZE)


def neck(scheme: str) -> list[Reading]:
    """A queue presses through a short neck, which could pass too many, and through a longer one."""
    readings, crowd = [], Group("crowd", ["east"], start=[Start("left", density=0.6)])
    for label, length in (("short", 0.25), ("long", 1.0)):
        frames = simulate(Problem(neck_floor(length), LAW, [crowd]), 14, 0.5, scheme=scheme)
        flows = 100 * np.diff([frame.crossings["neck"] for frame in frames]) / 0.5 / LAW.capacity
        readings += [
            Reading(f"{label}, steady", flows[16:].mean(), 97, 100 + 1e-9, "% of capacity"),
            Reading(f"{label}, highest", flows.max(), 97, 100 + 1e-9, "% of capacity"),
        ]
    return readings


@cache
def hairpin_floor(size: float = 0.125) -> Mesh:
    """A passage 1 m wide that turns right round the tip of a thin wall."""
    angles = np.linspace(-np.pi / 2, np.pi / 2, 2 * round(np.pi / 2 / size) + 1)
    outline = [
        [-2, 1],
        [-2, 0],
        [-3, 0],
        [-3, -1],
        *np.column_stack([np.cos(angles), np.sin(angles)]),
    ]
    lines = {"in": [[-3, -1], [-3, 0]], "out": [[-2, 0], [-2, 1]], "turn": [[0, 0], [1, 0]]}
    plan = Plan(outline, walls=[[[-2, 0], [0, 0]]], lines=lines)
    return make_mesh(plan, size)


def hairpin(scheme: str) -> list[Reading]:
    """Paths bend only where the cost falls outwards, so by (3.6) f = k r in the turn.

    It then passes ∫ρf dr = k/2 − k²/3 ≤ 3/16: three quarters of a straight passage's capacity.
    The turn's two ends and the mesh cost a tenth of that.
    """
    mesh = hairpin_floor()
    crowd = Group(
        "crowd",
        ["out"],
        start=[Start(density=lambda x, y: 0.7 * (y < 0))],
        inflow=[Inflow("in", 0.25)],
    )
    frames = list(simulate(Problem(mesh, LAW, [crowd]), 18, 6, scheme=scheme))
    flow = abs(frames[3].crossings["turn"] - frames[2].crossings["turn"]) / 6
    return [Reading("flow", 100 * flow / LAW.capacity, 0.88 * 75, 75, "% of capacity")]


@cache
def corner_floor() -> Mesh:
    """Half a hall, with a stub of wall in the way."""
    lines = {"west": [[0, 0], [0, 4]], "east": [[10, 0], [10, 4]]}
    return make_mesh(Plan(_box(0, 0, 10, 4), holes=[_box(6, 0, 6.4, 1.75)], lines=lines), 0.5)


def corner(scheme: str) -> list[Reading]:
    """A stream of 0.5 people/m² turns round the stub, and no cell queues."""
    law, crowd = Greenshields(), Group("crowd", ["east"], inflow=[Inflow("west", 2.5)])
    *_, last = simulate(Problem(corner_floor(), law, [crowd]), 16, 16, scheme=scheme)
    return [Reading("highest", last.peak_density.max(), 0.5, law.critical_density, "people/m²")]


def counterflow(scheme: str) -> list[Reading]:
    """Thin streams pass through each other. Dense ones meet in a neck, while one door is shut."""
    flow = 0.8 * 0.1 * float(LAW.speed(0.3))  # of each 0.1 people/m², by (4.2)
    thin = [
        Group(end, [end], start=[Start(density=0.1 * parts)], inflow=[Inflow(start, parts * flow)])
        for start, end, parts in (("west", "east", 2), ("east", "west", 1))
    ]
    *_, last = simulate(
        Problem(corridor_floor(), LAW, thin, smoothing=0.3), 0.5, 0.5, scheme=scheme
    )
    passed = [
        Reading(
            f"{end}ward",
            last.group_crossings[end][end] / (0.5 * parts * flow) * 100,
            99.99,
            100.01,
            "% of ρᵢf(ρ)",
        )
        for end, parts in (("east", 2), ("west", 1))
    ]
    groups = [
        Group("east", ["east"], start=[Start("left", density=0.8)], inflow=[Inflow("west", 1)]),
        Group("west", ["west"], start=[Start("right", density=1)], speed_factor=1.3),
    ]
    problem = Problem(neck_floor(), LAW, groups, exits=[Exit("east", open=[])])
    lost, lowest = 0.0, np.inf
    for frame in simulate(problem, 5, 0.25, scheme=scheme):
        came = frame.people["initial"] + frame.people["entered"]
        lost = max(lost, abs(frame.people["inside"] + frame.people["left"] - came) / came)
        lowest = min(lowest, *(density.min() for density in frame.densities.values()))
    return [
        *passed,
        Reading("people lost", lost, 0, 1e-10, "of all"),
        Reading("lowest", lowest, 0, LAW.jam_density, "people/m²"),
        Reading("highest", frame.peak_density.max(), 0, LAW.jam_density, "people/m²"),
    ]


def trade(scheme: str) -> list[Reading]:
    """Two jams face each other, and trade places in a fan.

    The eastward share obeys ρ c_t + 2Q (c − c²)_x = 0, so it is (1 − ρx/(2Qt))/2 within the fan.
    """
    mesh, ratio, until = corridor_floor(), 0.8, 4.0
    groups = [
        Group(end, [end], start=[Start(zone, density=LAW.jam_density)])
        for zone, end in (("stream", "east"), ("queue", "west"))
    ]
    *_, last = simulate(Problem(mesh, LAW, groups, two_way=ratio), until, until, scheme=scheme)
    x, reach = mesh.centroids[:, 0] - 8, 2 * ratio * LAW.capacity * until
    exact = np.clip((1 - x / reach) / 2, 0, 1)
    weights, east = mesh.areas * (abs(x) < 3), last.densities["east"]  # the doors are not yet felt
    error = float(weights @ abs(east - exact) / (weights @ exact))
    return [Reading("L1 error", 100 * error, 0, 4, "%")]


CASES = [
    Check(f"{judge.__name__}-{scheme}", about, partial(judge, scheme))
    for judge, about in (
        (room, "the reference room empties"),
        (queue, "a stream runs into a queue without stripes"),
        (neck, "an inner neck four cells wide passes its capacity"),
        (hairpin, "a hairpin passes at most three quarters of capacity"),
        (corner, "a thin stream turns a corner without a jam"),
        (counterflow, "two groups pass each other, and people and bounds are kept"),
        (trade, "two jams that face each other trade places by the mixture flux"),
    )
    for scheme in SCHEMES
]
