"""Lists who crosses which link in a step, and at which level of local steps."""

from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.compiled.jit import compiled_bare, helper
from femcrowd.stepping.local_steps.links import Links
from femcrowd.stepping.local_steps.mixed_links import Mixing, is_beside
from femcrowd.transport.kernels.tiles import TILE
from femcrowd.transport.tables import COURANT, LawTable

_LEVELS = 48

# One stream's passage over one link or outlet. `giver` and `gainer` are places in `Room.people`.
# Where goals meet, one move of the stream `ALL` and of no width stands for the whole link.
ALL = -1
MOVE = np.dtype(
    [(name, np.uint32) for name in ("sender", "taker", "giver", "gainer")]
    + [("stream", np.int32), ("link", np.int32), ("level", np.int64)]
    + [(name, np.float64) for name in ("width", "opening", "carried")]
)


class Room(NamedTuple):
    """Arrays to work in. The first five have a row for each of `Links.cells`, and one outside.

    Attributes:
        rates: the highest share of its people that a cell may send, or of its room fill, in 1/s.
        flows: demand, supply, one over the walking density, and the two-way flow.
        people, booked: flat, with each stream's density, and its people not yet counted in that.
        unsorted, moves: as they are found, and by falling level. Those of `Links.exits` come last.
        by_level: the small cells likewise.
        due: how many moves, and how many small cells, have each level or a higher one; then two
            rows to sort them with.
        at_exits: for each outlet, its flow and the share of it that is allowed.
    """

    rates: Floats
    levels: Indices
    flows: Floats
    people: Floats
    booked: Floats
    unsorted: np.ndarray
    moves: np.ndarray
    by_level: Indices
    due: Indices
    at_exits: Floats


class Streams(NamedTuple):
    """Each stream's goal and speed factor, and where its outlets begin among all streams'."""

    goal_numbers: Indices
    factors: Floats
    first_outlet: Indices


def room_for(links: Links, streams: Streams) -> Room:
    """Room for the most moves that there can be."""
    rows, count = len(links.cells) + 1, len(streams.goal_numbers)
    most = count * len(links.facets) + streams.first_outlet[-1]
    flows = np.zeros((rows, 4))
    flows[-1, 1] = np.inf
    return Room(
        np.zeros(rows),
        np.zeros(rows, np.int64),
        flows,
        np.zeros(rows * count),
        np.zeros(rows * count),
        np.zeros(most, MOVE),
        np.zeros(most, MOVE),
        np.zeros(links.small, np.int64),
        np.zeros((4, _LEVELS + 2), np.int64),
        np.zeros((2, len(links.outlets))),
    )


@compiled_bare
def find_rates(
    links: Links,
    law: LawTable,
    flows: Floats,
    widths: Floats,
    outlet_widths: Floats,
    fastest: Floats,
    room: Room,
) -> float:
    """Fill `room.rates`, given each goal's `fastest` factor. Returns the highest of a large cell.

    A small cell's density may change wholly within the step, so the worst is assumed for it.
    """
    rates, ways_out, highest = room.rates, room.booked, 0.0
    for place in range(links.watched):
        rates[place] = ways_out[place] = 0.0
    for goal in range(len(fastest)):
        for outlet in range(links.first_outlet[goal], links.first_outlet[goal + 1]):
            ways_out[links.outlets[outlet]] += outlet_widths[outlet]
        for place in range(links.watched if fastest[goal] else 0):
            for side in range(3):
                width = links.outward[place, side] * widths[goal, links.sides[place, side]]
                ways_out[place] += max(width, 0.0)
        for place in range(links.watched):
            rates[place], ways_out[place] = max(rates[place], fastest[goal] * ways_out[place]), 0.0
    for place in range(links.watched):
        taking, cell = links.entries[place], links.cells[place]
        for side in range(3):
            widest = 0.0
            for goal in range(len(fastest)):
                width = links.outward[place, side] * widths[goal, links.sides[place, side]]
                widest = max(widest, -fastest[goal] * width)
            taking += widest
        if place < links.small:
            rate = links.pace[place] * max(rates[place] * law.forward, taking * law.backward[-1])
        else:
            rate = max(rates[place] * flows[cell, 0] * flows[cell, 2], taking * flows[cell, 3])
            highest = max(highest, rate * links.per_area[place])
        rates[place] = rate * links.per_area[place]
    return highest


@helper
def _set(move: np.void, streams: int, stream: int, sender: int, taker: int, width: float) -> None:
    move["stream"], move["sender"], move["taker"], move["width"] = stream, sender, taker, width
    move["giver"], move["gainer"] = sender * streams + stream, taker * streams + stream


@compiled_bare
def list_moves(
    links: Links,
    streams: Streams,
    active: Mask,
    mixing: Mixing | None,
    widths: Floats,
    outlet_widths: Floats,
    step: float,
    room: Room,
) -> tuple[int, int]:
    """Fill the levels and lists of `room`. Returns the number of moves, and the highest level."""
    levels, found, due, count = room.levels, room.unsorted, room.due, len(streams.goal_numbers)
    for level in range(due.shape[1]):
        due[0, level] = due[1, level] = 0
    finest = size = 0
    for place in range(links.small):
        level, load = 0, room.rates[place] * step
        while load > COURANT and level < _LEVELS:
            level, load = level + 1, load / 2
        levels[place], finest = level, max(finest, level)
        due[1, level] += 1

    # All outlets that share a capacity move together.
    door_level, at_doors = 0, len(found)
    for outlet in range(len(links.outlets)):
        door_level = max(door_level, levels[links.outlets[outlet]] * links.is_limited[outlet])
    if mixing is not None:
        for link in range(len(links.facets)):
            if mixing.is_mixed[link]:
                move, left, right = found[size], links.ends[link, 0], links.ends[link, 1]
                _set(move, count, 0, left, right, 0.0)
                move["stream"], move["link"] = ALL, link
                move["level"] = max(levels[left], levels[right])
                due[0, move["level"]] += 1
                size += 1
    for stream in range(count):
        goal, factor = streams.goal_numbers[stream], streams.factors[stream]
        for link in range(len(links.facets)):
            if mixing is not None and mixing.is_mixed[link]:
                left, right = links.cells[links.ends[link, 0]], links.cells[links.ends[link, 1]]
                if is_beside(mixing, stream, left, right):
                    continue
            width = widths[goal, links.facets[link]]
            sender, taker = links.ends[link, int(width < 0)], links.ends[link, int(width >= 0)]
            if width and active[stream, links.cells[sender] // TILE]:
                move = found[size]
                _set(move, count, stream, sender, taker, factor * width)
                move["gainer"] += links.hands_over[goal, link]
                move["link"], move["level"] = link, max(levels[sender], levels[taker])
                due[0, move["level"]] += 1
                size += 1
        for outlet in range(links.first_outlet[goal], links.first_outlet[goal + 1]):
            sender, width = links.outlets[outlet], factor * outlet_widths[outlet]
            if width and active[stream, links.cells[sender] // TILE]:
                if links.is_limited[outlet]:
                    at_doors -= 1
                    move, level = found[at_doors], door_level
                else:
                    move, level, size = found[size], levels[sender], size + 1
                    due[0, level] += 1
                _set(move, count, stream, sender, len(links.cells), width)
                move["link"], move["level"] = outlet, level

    for level in range(finest, -1, -1):
        due[0, level] += due[0, level + 1]
        due[1, level] += due[1, level + 1]
    next_move, next_cell = due[2], due[3]
    for level in range(finest + 1):
        next_move[level], next_cell[level] = due[0, level + 1], due[1, level + 1]
    for place in range(links.small):
        room.by_level[next_cell[levels[place]]] = place
        next_cell[levels[place]] += 1
    for number in range(size):
        level = found[number]["level"]
        room.moves[next_move[level]] = found[number]
        next_move[level] += 1
    for number in range(at_doors, len(found)):
        room.moves[size], size = found[number], size + 1
    return size, finest
