"""The density that a person meets ahead, and the speed that the law gives for it.

Someone r away at an angle θ to the heading has the weight (r/R) cos θ (1 − r²/R²), with R the range
of sight. It vanishes at the person's own place, which others cannot take. The weights are summed,
and divided by their integral over the floor in sight, so that a wall does not thin the crowd.
"""

import numpy as np

from femcrowd.alternatives.agents.floor import SIGHT, Floor
from femcrowd.alternatives.agents.tracing import EXIT
from femcrowd.arrays import Floats, Indices
from femcrowd.compiled.jit import compiled, inlined
from femcrowd.model.laws import SpeedLaw

CREEP = 0.3  # of the desired speed; repulsion slows nobody further
# m; routes are chosen by a density this smooth, or a dense crowd snakes from wall to wall.
STEERING_LENGTH = 1.5
# The ends of ramps from 0 to 1.
_CROWD = (0.4, 0.8)  # people/m² ahead
_SPACED = (0.35, 0.55)  # headways, in spacings 1/√ρ of the crowd ahead
_PARALLEL = (0.9, 0.97)  # cosines
_AT_EXIT = (0.0, 0.3)  # shares of the view
_ANGLES = np.pi * ((np.arange(12) + 0.5) / 12 - 0.5)
_COS, _SIN = np.cos(_ANGLES), np.sin(_ANGLES)
_OPEN_VIEW = 4 / 15 * SIGHT**2  # m²; the integral over open ground
_SECTORS = _OPEN_VIEW * _COS / _COS.sum()
_LEAST_VIEW = 1e-3  # m²
_ROWS = 501


def speed_table(law: SpeedLaw | None) -> Floats:
    """Densities, and the shares of the free speed at them: shape (2, n), or (2, 0) for no law."""
    if law is None:
        return np.empty((2, 0))
    densities = np.linspace(0, law.jam_density, _ROWS)
    return np.array([densities, law.speed(densities) / law.free_speed])


@inlined
def by_law(
    speeds: Floats,
    ahead: tuple[float, float, float, float],
    forced: float,
    following: float,
    yielding: float,
) -> float:
    """The share of their desired speed at which someone goes ahead.

    Among few, and before an exit, the forces set it, and the law is only an upper bound.

    Args:
        ahead: the density, the part of it that leads the way, the least `headway_to` those, and
            the share of the view that lies beyond an exit.
        forced, following, yielding: the shares that all forces, the time gap, and the avoidance of
            those who go another way would leave.
    """
    density, leading, headway, leaving = ahead
    lawful = _share_at(speeds, density)
    # Only those who lead the way can bring someone below a creep, so opposed crowds never lock.
    wanted = max(lawful * yielding, min(_share_at(speeds, leading), CREEP))
    # The time gap holds behind someone who is much nearer than the crowd's spacing.
    wanted = min(wanted, max(following, wanted * _ramp(headway * np.sqrt(density), _SPACED)))
    grip = _ramp(density, _CROWD) * (1 - _ramp(leaving, _AT_EXIT))
    return grip * wanted + (1 - grip) * min(forced, lawful)


@inlined
def headway_to(distance: float, cosine: float) -> float:
    """The `distance`, or less if two headings with that `cosine` merge, as before a door."""
    return distance * _ramp(cosine, _PARALLEL)


@inlined
def _share_at(speeds: Floats, density: float) -> float:
    place = min(density / speeds[0, 1], _ROWS - 1.0)
    row = min(int(place), _ROWS - 2)
    return speeds[1, row] + (place - row) * (speeds[1, row + 1] - speeds[1, row])


@inlined
def _ramp(value: float, ends: tuple[float, float]) -> float:
    return min(max((value - ends[0]) / (ends[1] - ends[0]), 0.0), 1.0)


@inlined
def weight(along: float, squared: float) -> float:
    """Of someone who is `along` ahead, at the `squared` distance."""
    return along / SIGHT * (1 - squared / SIGHT**2)


@compiled
def look_ahead(floor: Floor, gates: Indices, people: np.ndarray, intents: np.ndarray) -> None:
    """Set each intent's `area` and `leaving`, along rays that end at walls."""
    walls, sides, near, first_near = floor.walls, floor.wall_sides, floor.near, floor.first_near
    free = np.empty((2, len(_ANGLES)))  # the share of each ray before a wall, and before an exit
    for row in range(len(people)):
        person, intent = people[row], intents[row]
        intent.area, intent.leaving = _OPEN_VIEW, 0.0
        if first_near[person.cell] == first_near[person.cell + 1]:
            continue
        free[:] = 1.0
        for index in range(first_near[person.cell], first_near[person.cell + 1]):
            wall = near[index]
            kind = int(gates[intent.goal, sides[wall, 1] // 3, sides[wall, 1] % 3] == EXIT)
            from_x, from_y = walls[wall, 0, 0] - person.x, walls[wall, 0, 1] - person.y
            to_x, to_y = walls[wall, 1, 0] - person.x, walls[wall, 1, 1] - person.y
            for ray in range(len(_ANGLES)):
                x = SIGHT * (_COS[ray] * intent.x - _SIN[ray] * intent.y)
                y = SIGHT * (_COS[ray] * intent.y + _SIN[ray] * intent.x)
                before, after = x * from_y - y * from_x, x * to_y - y * to_x
                if before <= 0 <= after and before < after:
                    share = (from_x * to_y - from_y * to_x) / (after - before)
                    free[kind, ray] = min(free[kind, ray], max(share, 0.0))
        seen, beyond = _LEAST_VIEW, 0.0
        for ray in range(len(_ANGLES)):
            whole = _SECTORS[ray] * _within(free[0, ray])
            seen, beyond = (
                seen + whole,
                beyond + max(whole - _SECTORS[ray] * _within(free[1, ray]), 0),
            )
        intent.area, intent.leaving = seen, beyond / seen


@inlined
def _within(share: float) -> float:
    """The part of a sector's weight that lies within a `share` of the range of sight."""
    return share**3 * (2.5 - 1.5 * share**2)
