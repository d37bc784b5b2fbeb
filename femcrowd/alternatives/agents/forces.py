"""The forces of Dridi's section 2, and Newton's law (1) over one step.

Will, avoidance, near repulsion and the wall's force add up to (u − v)/τ, where u is the velocity
that a person would settle at. So they are summed as shares of the desired speed, ahead and to the
left, and v relaxes towards u exactly. Bodies that touch add an impulse.

In a crowd the speed law sets the share ahead, and the forces only steer; see `crowding`.

Speed factors run a person's clock: every time here is divided by their `tempo`. So they scale the
flow through a door as they scale the speed, just as in the continuum.
"""

import numpy as np

from femcrowd.alternatives.agents.crowding import CREEP, by_law, headway_to, weight
from femcrowd.alternatives.agents.floor import SIGHT, Floor
from femcrowd.alternatives.agents.intents import GROPING, THINNEST_AFTER
from femcrowd.arrays import Floats, Indices
from femcrowd.compiled.jit import compiled, inlined

_PAPERS_WILL = 1.2 / 0.5  # m/s²; v_d/τ of the person for whom the paper gives f_max
_HORIZON = 2.0  # s; later encounters are not heeded
_BERTH = 0.1  # m between bodies that pass
_LEAN = 0.15  # m; someone who would pass on the right by less than this is still passed on the left
_COLLINEAR = 0.9  # the squared cosine between heading and relative velocity, for that lean
_STANDING_GAP = 0.08  # m between bodies in a queue
_LANE = 0.7  # of both radii; someone further aside is brushed past, not followed
_SAME_WAY, _OTHER_WAY = -0.3, 0.5  # the least cosine between the headings of follower and followed
_TRUST = 0.6  # how much the speed of the person in front counts, beside the gap to them
_MOST_SIDEWAYS, _MOST_SHOVED = 0.7, 1.3  # of the desired speed
_SHUFFLE = 0.05  # of the desired speed; by this much people may go faster sideways than ahead
_STIFFNESS, _WALL_STIFFNESS = 150.0, 300.0  # m/s² for each metre of overlap
_ROWS = 2  # of the neighbour grid, within sight on either side


def neighbour_grid(people: np.ndarray) -> tuple[Indices, Floats, float]:
    """Sorts people into rows, and by x in each. Only rows that hold people cost anything.

    Returns the order, the sorted keys row × width + x, and that width.
    """
    x = people["x"] - people["x"].min(initial=np.inf)
    width = x.max(initial=0.0) + 3 * SIGHT
    keys = np.floor(people["y"] * (_ROWS / SIGHT)) * width + x
    order = keys.argsort(kind="stable")
    return order, keys[order], width


@compiled
def accelerate(
    floor: Floor,
    grid: tuple[Indices, Floats, float],
    intents: np.ndarray,
    constants: tuple[float, float],
    speeds: Floats,
    step: float,
    people: np.ndarray,
) -> Floats:
    """Set the velocities of `people` after `step` seconds, and return how far each moves.

    `constants` are f_max/m and the time gap, and `speeds` is a `speed_table`.
    """
    order, keys, width = grid
    strength, time_gap = constants[0] / _PAPERS_WILL, constants[1]
    walls, near, first_near = floor.walls, floor.near, floor.first_near
    count = len(people)
    # In the grid's order: x and y; and vx, vy, body, heading x and y, goal and radius.
    places, others = np.empty((count, 2)), np.empty((count, 7))
    for i in range(count):
        person, intent = people[order[i]], intents[order[i]]
        places[i, 0], places[i, 1] = person.x, person.y
        others[i, 0], others[i, 1], others[i, 2] = person.vx, person.vy, intent.body
        others[i, 3], others[i, 4], others[i, 5] = intent.x, intent.y, intent.goal
        others[i, 6] = person.radius
    steps, starts = np.empty((count, 2)), np.zeros(2 * _ROWS + 1, np.int64)
    for i in range(count):
        person, intent = people[order[i]], intents[order[i]]
        own_x, own_y, ahead_x, ahead_y = person.x, person.y, intent.x, intent.y
        radius, body, clear = person.radius, intent.body, intent.wall**2
        first, last = first_near[person.cell], first_near[person.cell + 1]
        forward, leftward, push_x, push_y, allowed = 0.0, 0.0, 0.0, 0.0, np.inf
        spacing, tempo, horizon = intent.spacing, intent.tempo, _HORIZON / intent.tempo
        soonest, brake, swerve, spread_x, spread_y = horizon, 0.0, 0.0, 0.0, 0.0
        desired = person.speed * intent.factor
        crowd, fellows, yielding, headway = 0.0, 0.0, 0.0, SIGHT
        for row in range(2 * _ROWS + 1):
            middle = keys[i] + (row - _ROWS) * width
            while starts[row] < count and keys[starts[row]] < middle - SIGHT:
                starts[row] += 1
            for j in range(starts[row], count):
                if keys[j] > middle + SIGHT:
                    break
                x, y = places[j, 0] - own_x, places[j, 1] - own_y
                squared, along = x * x + y * y, x * ahead_x + y * ahead_y
                touching = body + others[j, 2]
                if squared >= (SIGHT**2 if along > 0 else max(touching, spacing) ** 2) or i == j:
                    continue
                if squared > clear and _is_hidden(walls, near, first, last, own_x, own_y, x, y):
                    continue
                distance = np.sqrt(squared)
                if distance < touching:
                    if distance == 0:
                        x = distance = 1e-9
                        x *= j - i
                    push_x -= _STIFFNESS * (touching - distance) * x / distance
                    push_y -= _STIFFNESS * (touching - distance) * y / distance
                if distance < spacing and not (others[j, 3] or others[j, 4]):
                    spread_x -= (1 / distance - 1 / spacing) * x
                    spread_y -= (1 / distance - 1 / spacing) * y
                if along <= 0:
                    continue
                # Near repulsion: −z/(1 + d²), with d = |r₂ − r₁|/R.
                aside = y * ahead_x - x * ahead_y
                repulsion = radius**2 / ((radius**2 + squared) * distance)
                forward, leftward = forward - repulsion * along, leftward - repulsion * aside
                # Of two who walk alike, the one behind keeps a gap. It is never both.
                least = _SAME_WAY if others[j, 5] == intent.goal else _OTHER_WAY
                cosine = ahead_x * others[j, 3] + ahead_y * others[j, 4]
                is_alike = cosine > least and (others[j, 3] != 0 or others[j, 4] != 0)
                leads = is_alike and along + x * others[j, 3] + y * others[j, 4] > 0
                crowd += weight(along, squared)
                fellows += leads * weight(along, squared)
                if leads and abs(aside) < _LANE * touching:
                    headway = min(headway, headway_to(distance, cosine))
                    gap = distance - radius - others[j, 6] - _STANDING_GAP
                    theirs = (others[j, 0] * ahead_x + others[j, 1] * ahead_y) / desired
                    safe = gap / (time_gap * person.speed)
                    allowed = min(allowed, safe + _TRUST * (theirs - safe))
                # Avoidance, of the soonest encounter.
                speed_x, speed_y = others[j, 0] - others[i, 0], others[j, 1] - others[i, 1]
                nearing = speed_x * ahead_x + speed_y * ahead_y
                drifting = speed_y * ahead_x - speed_x * ahead_y
                time, side = _encounter(along, aside, nearing, drifting, touching + _BERTH, soonest)
                if time < soonest:
                    soonest, urgency = time, 1 - time / horizon
                    brake = urgency / (1 + (along / radius) ** 2)
                    yielding = 0.0 if is_alike else brake
                    swerve = side * urgency / (1 + (aside / radius) ** 2)
        # The wall's force: ∇d/(1 + (d/R)²). The paper prints it with the other sign.
        repulsion = 1 / (1 + (intent.wall / radius) ** 2)
        forward += repulsion * (intent.away_x * ahead_x + intent.away_y * ahead_y) - brake
        leftward += repulsion * (intent.away_y * ahead_x - intent.away_x * ahead_y) + swerve
        overlap = _WALL_STIFFNESS * max(body - intent.wall, 0.0)
        push_x, push_y = push_x + overlap * intent.away_x, push_y + overlap * intent.away_y

        forward = min(max(1 + strength * forward, CREEP), 1.0)
        forward = min(forward, max(allowed, 0.0))
        if speeds.size:
            ahead = crowd / intent.area, fellows / intent.area, headway, intent.leaving
            forward = by_law(speeds, ahead, forward, allowed, 1 - strength * yielding)
        sideways = min(_MOST_SIDEWAYS, _SHUFFLE + forward) * body / radius
        leftward = min(max(strength * leftward, -sideways), sideways)
        scale = desired / max(np.sqrt(forward**2 + leftward**2), 1.0)
        goal_x = scale * (forward * ahead_x - leftward * ahead_y)
        goal_y = scale * (forward * ahead_y + leftward * ahead_x)
        walks = ahead_x != 0 or ahead_y != 0
        if not walks:
            scale = desired * CREEP / max(np.sqrt(spread_x**2 + spread_y**2), CREEP)
            goal_x, goal_y = scale * spread_x, scale * spread_y
        progress = (person.vx * intent.onward_x + person.vy * intent.onward_y) / desired
        is_stalled = walks and forward >= CREEP > 3 * progress
        person.stalled = _stalled(person.stalled, is_stalled, step * tempo, desired / tempo)

        kick, relaxation = step * tempo**2, person.relaxation / tempo
        speed_x, speed_y = person.vx + kick * push_x, person.vy + kick * push_y
        most = _MOST_SHOVED * max(desired, person.speed * tempo)
        scale = most / max(np.sqrt(speed_x**2 + speed_y**2), most)
        lag_x, lag_y = scale * speed_x - goal_x, scale * speed_y - goal_y
        gained = -np.expm1(-step / relaxation)
        person.vx, person.vy = goal_x + (1 - gained) * lag_x, goal_y + (1 - gained) * lag_y
        steps[order[i], 0] = goal_x * step + lag_x * gained * relaxation
        steps[order[i], 1] = goal_y * step + lag_y * gained * relaxation
    return steps


@inlined
def _encounter(
    x: float, y: float, vx: float, vy: float, berth: float, latest: float
) -> tuple[float, float]:
    """Δt = −r·v/v·v, when someone at r = (x ahead, y to the left) comes nearest; and the side to
    swerve to, +1 for the left. Δt is infinite if that is after `latest`, or beyond `berth`."""
    closing, relative = -(x * vx + y * vy), vx * vx + vy * vy
    if 0 < closing < latest * relative:
        time = closing / relative
        miss_x, miss_y = x + time * vx, y + time * vy
        if miss_x**2 + miss_y**2 < berth**2:
            lean = _LEAN if vx * vx > _COLLINEAR * relative else 0.0
            return time, -1.0 if miss_y > -lean else 1.0
    return np.inf, 0.0


@inlined
def _stalled(seconds: float, is_stalled: bool, step: float, desired: float) -> float:
    """The clock of stalling after a step. At its top it jumps, and a spell of groping runs down."""
    if seconds > THINNEST_AFTER:
        return seconds - step * min(desired, 1.0)
    if not is_stalled:
        return max(seconds - step / 2, 0.0)
    return seconds + step if seconds + step < THINNEST_AFTER else THINNEST_AFTER + GROPING


@inlined
def _is_hidden(
    walls: Floats, near: Indices, first: int, last: int, x: float, y: float, dx: float, dy: float
) -> bool:
    """Whether the line from (x, y) to (x + dx, y + dy) leaves the floor through a wall nearby."""
    hidden = False
    for index in range(first, last):
        wall = near[index]
        from_x, from_y = walls[wall, 0, 0] - x, walls[wall, 0, 1] - y
        to_x, to_y = walls[wall, 1, 0] - x, walls[wall, 1, 1] - y
        hidden |= (
            (dx * from_y <= dy * from_x)
            & (dx * to_y >= dy * to_x)
            & ((to_x - from_x) * (dy - from_y) < (to_y - from_y) * (dx - from_x))
            & (from_x * to_y >= from_y * to_x)
        )
    return hidden
