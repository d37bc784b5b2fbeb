"""Where each person wants to go: down the potential, and after their leader."""

from typing import NamedTuple

import numpy as np

from femcrowd.alternatives.agents.floor import Floor
from femcrowd.alternatives.agents.tracing import CROSSING, EXIT, LONGEST_PATH, outward, trace
from femcrowd.arrays import Floats, Indices
from femcrowd.compiled.jit import compiled, inlined

INTENT = np.dtype(
    [
        ("x", "f8"),  # the unit heading; zero for someone who stands
        ("y", "f8"),
        ("onward_x", "f8"),  # the same before a wall turned it
        ("onward_y", "f8"),
        ("tempo", "f8"),  # the speed factors of group and zone, by which a person's clock runs
        ("factor", "f8"),  # on the desired speed: the tempo, and any hurry after a leader
        ("body", "f8"),  # the radius, which is less for someone who squeezes through
        ("spacing", "f8"),  # how far someone who dwells moves from others who stand
        ("wall", "f8"),  # the distance to the nearest wall, and the unit vector away from it
        ("away_x", "f8"),
        ("away_y", "f8"),
        ("area", "f8"),  # m² of floor in sight ahead, weighted as in `crowding`
        ("leaving", "f8"),  # the share of that which lies beyond an exit
        ("goal", "i8"),
    ]
)
# Seconds of stalling: before a body shrinks, and until it is thinnest. Then people grope their way.
PATIENCE, THINNEST_AFTER, GROPING = 1.0, 5.0, 3.0
_THINNEST = 0.05  # of the radius
_LEAST_DESCENT, _LEAST_SLANT = 0.5, 0.25  # cosines: down the cell's own slope, and over a goal
_TOGETHER, _APART, _LOST = 0.6, 2.0, 15.0  # m from the leader
_MOST_PULL, _MOST_HURRY = 0.7, 1.3


class Signposts(NamedTuple):
    """The goals, for compiled loops. The vertices of all their domains are numbered in one series.

    Attributes:
        goals, factors, spacings: each stream's goal, speed factor and `spacing`.
        pace: each cell's speed factor.
        vertices, gates: (goals, cells, 3) the corners and sides of each cell.
        potential, directions: φ, and the mean direction of the cells round each vertex.
    """

    goals: Indices
    factors: Floats
    spacings: Floats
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
        cell, goal = person.cell, posts.goals[person.stream]
        x = y = down_x = down_y = 0.0
        base = potential[vertices[goal, cell, 0]]
        for k in range(3):
            vertex, first, second = vertices[goal, cell, k], (k + 1) % 3, (k + 2) % 3
            from_x, from_y = corners[cell, first, 0], corners[cell, first, 1]
            along_x, along_y = corners[cell, second, 0] - from_x, corners[cell, second, 1] - from_y
            weight = along_x * (person.y - from_y) - along_y * (person.x - from_x)
            x += weight * directions[vertex, 0] / (2 * floor.areas[cell])
            y += weight * directions[vertex, 1] / (2 * floor.areas[cell])
            down_x += along_y * (potential[vertex] - base)
            down_y -= along_x * (potential[vertex] - base)
        down_x, down_y = unit(down_x, down_y)
        lack = max(_LEAST_DESCENT - x * down_x - y * down_y, 0.0)
        x, y = unit(x + lack * down_x, y + lack * down_y)
        for k in range(3):
            if CROSSING <= gates[goal, cell, k] <= EXIT:
                out_x, out_y = outward(corners, cell, k)
                lack = max(_LEAST_SLANT - x * out_x - y * out_y, 0.0)
                x, y = unit(x + lack * out_x, y + lack * out_y)
        intent.x, intent.y, intent.goal = x, y, goal
        intent.spacing = posts.spacings[person.stream]
        intent.tempo = intent.factor = posts.factors[person.stream] * posts.pace[cell]
        squeezed = max(person.stalled - PATIENCE, 0.0) / (THINNEST_AFTER - PATIENCE)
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
        if trace(floor.corners, floor.beyond, gates[intent.goal], cell, line, path)[2] < 0:
            pull = _MOST_PULL * min(max((distance - _TOGETHER) / (_APART - _TOGETHER), 0.0), 1.0)
            x, y = ahead.x + pull * x / distance, ahead.y + pull * y / distance
            intent.x, intent.y = unit(x, y)
            intent.factor *= min(np.sqrt(x * x + y * y), _MOST_HURRY)


@inlined
def unit(x: float, y: float) -> tuple[float, float]:
    """The unit vector along (x, y), or zero."""
    length = np.sqrt(x * x + y * y)
    scale = 1 / length if length > 1e-12 else 0.0
    return x * scale, y * scale
