"""Where each person wants to go: down the potential, after their leader, and along walls."""

from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Indices
from femcrowd.solvers.agents.floor import SIGHT, Floor
from femcrowd.solvers.agents.tracing import CROSSING, EXIT, LONGEST_PATH, WALL, outward, trace
from femcrowd.solvers.compiled import compiled, inlined

INTENT = np.dtype(
    [
        ("x", "f8"),  # the unit heading; zero for someone who stands
        ("y", "f8"),
        ("onward_x", "f8"),  # the same before a wall turned it
        ("onward_y", "f8"),
        ("factor", "f8"),  # on the desired speed
        ("body", "f8"),  # the radius, which is less for someone who squeezes through
        ("wall", "f8"),  # the distance to the nearest wall, and the unit vector away from it
        ("away_x", "f8"),
        ("away_y", "f8"),
        ("way", "i8"),
    ]
)
PATIENCE, SQUEEZING = 1.0, 4.0  # s of stalling before a body shrinks, and while it does
_THINNEST = 0.05  # of the radius
_LEAST_DESCENT, _LEAST_SLANT = 0.5, 0.25  # cosines: down the cell's own slope, and over a goal
_TURNING = 0.3  # m between body and wall, within which a heading turns along it
_TOGETHER, _APART, _LOST = 0.6, 2.0, 15.0  # m from the leader
_MOST_PULL, _MOST_HURRY = 0.7, 1.3


class Signposts(NamedTuple):
    """The ways, for compiled loops. The vertices of all their charts are numbered in one series.

    Attributes:
        ways, factors: each stream's way and speed factor; `pace` is each cell's factor.
        vertices, gates: (ways, cells, 3) the corners and sides of each cell.
        potential, directions: φ, and the mean direction of the cells round each vertex.
    """

    ways: Indices
    factors: Floats
    pace: Floats
    vertices: Indices
    gates: Indices
    potential: Floats
    directions: Floats


@compiled
def head(floor: Floor, posts: Signposts, people: np.ndarray, intents: np.ndarray) -> None:
    """Fill `intents` with the heading −∇φ, smoothed between vertices but always downhill."""
    corners, potential, directions = floor.corners, posts.potential, posts.directions
    vertices, gates = posts.vertices, posts.gates
    for row in range(len(people)):
        person, intent = people[row], intents[row]
        cell, way = person.cell, posts.ways[person.stream]
        x = y = down_x = down_y = 0.0
        base = potential[vertices[way, cell, 0]]
        for k in range(3):
            vertex, first, second = vertices[way, cell, k], (k + 1) % 3, (k + 2) % 3
            from_x, from_y = corners[cell, first, 0], corners[cell, first, 1]
            along_x, along_y = corners[cell, second, 0] - from_x, corners[cell, second, 1] - from_y
            weight = along_x * (person.y - from_y) - along_y * (person.x - from_x)
            x += weight * directions[vertex, 0] / (2 * floor.areas[cell])
            y += weight * directions[vertex, 1] / (2 * floor.areas[cell])
            down_x += along_y * (potential[vertex] - base)
            down_y -= along_x * (potential[vertex] - base)
        down_x, down_y = _unit(down_x, down_y)
        lack = max(_LEAST_DESCENT - x * down_x - y * down_y, 0.0)
        x, y = _unit(x + lack * down_x, y + lack * down_y)
        for k in range(3):
            if CROSSING <= gates[way, cell, k] <= EXIT:
                out_x, out_y = outward(corners, cell, k)
                lack = max(_LEAST_SLANT - x * out_x - y * out_y, 0.0)
                x, y = _unit(x + lack * out_x, y + lack * out_y)
        intent.x, intent.y, intent.way = x, y, way
        intent.factor = posts.factors[person.stream] * posts.pace[cell]
        squeezed = max(person.stalled - PATIENCE, 0.0) / SQUEEZING
        intent.body = person.radius * max(1 - squeezed, _THINNEST)


@compiled
def follow(
    floor: Floor, gates: Indices, people: np.ndarray, leaders: Indices, intents: np.ndarray
) -> None:
    """Give followers their leader's heading, and a pull towards the leader.

    Those who are stalled, at another stage or out of sight keep their own. `leaders` are rows.
    """
    path = np.empty(LONGEST_PATH, np.int64)
    for row in range(len(people)):
        person, leader, intent = people[row], people[leaders[row]], intents[row]
        if leader.id != person.leader or leader.id == person.id or leader.stream != person.stream:
            continue
        x, y = leader.x - person.x, leader.y - person.y
        distance, ahead = np.sqrt(x * x + y * y), intents[leaders[row]]
        if not 0 < distance < _LOST or person.stalled > PATIENCE or not (ahead.x or ahead.y):
            continue
        line, cell = (person.x, person.y, x, y), np.int64(person.cell)
        if trace(floor.corners, floor.beyond, gates[intent.way], cell, line, path)[2] < 0:
            pull = _MOST_PULL * min(max((distance - _TOGETHER) / (_APART - _TOGETHER), 0.0), 1.0)
            x, y = ahead.x + pull * x / distance, ahead.y + pull * y / distance
            intent.x, intent.y = _unit(x, y)
            intent.factor *= min(np.sqrt(x * x + y * y), _MOST_HURRY)


@compiled
def skirt(floor: Floor, posts: Signposts, people: np.ndarray, intents: np.ndarray) -> None:
    """Find each person's nearest wall, and turn a heading that points into it along it.

    The shortest path touches corners, which a body cannot. Someone who heads straight at one goes
    round it as the direction at the corner itself does. People feel no wall at their own doors.
    """
    walls, sides, near, first_near = floor.walls, floor.wall_sides, floor.near, floor.first_near
    gates, vertices, directions = posts.gates, posts.vertices, posts.directions
    for row in range(len(people)):
        person, intent = people[row], intents[row]
        intent.onward_x, intent.onward_y = intent.x, intent.y
        least, away_x, away_y, corner = SIGHT**2, 0.0, 0.0, -1
        for index in range(first_near[person.cell], first_near[person.cell + 1]):
            wall = near[index]
            first, last = sides[wall, 0], sides[wall, 1]
            along_x = walls[wall, 1, 0] - walls[wall, 0, 0]
            along_y = walls[wall, 1, 1] - walls[wall, 0, 1]
            x, y = person.x - walls[wall, 0, 0], person.y - walls[wall, 0, 1]
            if along_x * y < along_y * x or gates[intent.way, first // 3, first % 3] != WALL:
                continue
            share = min(max((x * along_x + y * along_y) / (along_x**2 + along_y**2), 0.0), 1.0)
            x, y = x - share * along_x, y - share * along_y
            if x * x + y * y < least:
                least, away_x, away_y, corner = x * x + y * y, x, y, -1
                if share == 0:
                    corner = vertices[intent.way, first // 3, first % 3]
                elif share == 1:
                    corner = vertices[intent.way, last // 3, (last + 1) % 3]
        away_x, away_y = _unit(away_x, away_y)
        intent.wall, intent.away_x, intent.away_y = np.sqrt(least), away_x, away_y
        into = -(intent.x * away_x + intent.y * away_y)
        turn = min(1 - (intent.wall - intent.body) / _TURNING, 1.0)
        if into > 0 and turn > 0:
            speed = person.speed * intent.factor
            hint_x, hint_y = person.vx / speed / 2, person.vy / speed / 2
            if corner >= 0:
                hint_x, hint_y = hint_x + directions[corner, 0], hint_y + directions[corner, 1]
            sense = (intent.x + into * hint_x) * -away_y + (intent.y + into * hint_y) * away_x
            along = turn if sense >= 0 else -turn
            intent.x, intent.y = _unit(
                (1 - turn) * intent.x - along * away_y, (1 - turn) * intent.y + along * away_x
            )


@inlined
def _unit(x: float, y: float) -> tuple[float, float]:
    length = np.sqrt(x * x + y * y)
    scale = 1 / length if length > 1e-12 else 0.0
    return x * scale, y * scale
