"""Transport across the links, in steps that each small cell can bear (Osher and Sanders).

A cell of level k takes 2ᵏ steps in the place of one, and a facet those of its quicker cell. What
crosses is booked to both cells at once, and counts for a cell's flows when its own step ends. So
people are conserved, and each cell's step is a mean of steps that keep the bounds.
"""

from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats, Indices
from femcrowd.compiled.jit import compiled_bare, helper, int64
from femcrowd.stepping.local_steps.links import Links
from femcrowd.stepping.local_steps.mixed_links import Mixing, carry_mixed, most_traded
from femcrowd.stepping.local_steps.moves import ALL, Room, Streams
from femcrowd.transport.constraints import hold
from femcrowd.transport.flux import flows_at, godunov, of_walkers, share_of
from femcrowd.transport.mixture import two_way_at
from femcrowd.transport.tables import LawTable


class Arrivals(NamedTuple):
    """Each inlet's stream and cell; for its halves, who is `offered` and the supply `needed`."""

    streams: Indices
    cells: Indices
    offered: Floats
    needed: Floats


class Tally(NamedTuple):
    """People/s as in `Moved`, but flat; and the share that each half inlet lets in."""

    passing: Floats
    leaving: Floats
    handed_over: Floats
    let_in: Floats


@helper
def _flux(move: np.void, flows: Floats, people: Floats) -> float:
    """People/(m·s) of one stream."""
    sender, taker = move["sender"], move["taker"]
    share = share_of(people[move["giver"]], flows[sender, 2])
    return godunov(1.0, (share, flows[sender, 0], 0.0), (0.0, 0.0, flows[taker, 1]))


@helper
def _carry(room: Room, start: int, end: int) -> None:
    for number in range(start, end):
        move = room.moves[number]
        carried = move["opening"] * _flux(move, room.flows, room.people)
        room.booked[move["giver"]] -= carried
        room.booked[move["gainer"]] += carried
        move["carried"] += carried


@helper
def _hold_to_capacity(links: Links, room: Room, start: int, end: int, span: float) -> None:
    """Narrow the streams' outlets alike at each exit that they would overrun."""
    moves, (flows, shares) = room.moves[start:end], (room.at_exits[0], room.at_exits[1])
    for outlet in range(len(flows)):
        flows[outlet] = 0.0
    for move in moves:
        flows[move["link"]] += move["width"] * _flux(move, room.flows, room.people)
    hold(links.exits, flows, shares)
    for move in moves:
        move["opening"] = move["width"] * span * shares[move["link"]]


@helper
def _let_in(arrivals: Arrivals, room: Room, streams: int, due: int, let_in: Floats) -> None:
    for inlet in range(len(arrivals.cells)):
        place = arrivals.cells[inlet]
        for half in range(2 if room.levels[place] >= due else 0):
            needed, supply = arrivals.needed[inlet, half], room.flows[place, 1]
            share = (supply / needed if needed > supply else 1.0) / (1 << room.levels[place])
            let_in[inlet, half] += share
            room.booked[place * streams + arrivals.streams[inlet]] += (
                share * arrivals.offered[inlet, half]
            )


@helper
def _carry_mixed(
    mixing: Mixing, links: Links, room: Room, end: int, step: float, flows: Floats, tally: Tally
) -> None:
    for move in room.moves[:end]:
        if move["stream"] == ALL:
            ends = links.cells[move["sender"]], links.cells[move["taker"]]
            span, traded = step / (1 << move["level"]), most_traded(mixing, flows, *ends)
            arrays = (
                (room.flows, room.people, room.booked),
                (tally.passing, tally.handed_over, step),
            )
            carry_mixed(mixing, links, move["link"], span, traded, *arrays)


@helper
def _end_step(
    links: Links, law: LawTable, mixing: Mixing | None, room: Room, streams: int, place: np.uint32
) -> None:
    """Count what is booked to a small cell, and find its flows anew."""
    total = 0.0
    for row in range(place * streams, (place + 1) * streams):
        at = np.uint64(row)
        room.people[at] += room.booked[at] * links.per_area[place]
        room.booked[at] = 0.0
        total += room.people[at]
    demand, supply, room.flows[place, 2] = flows_at(law, total)
    if mixing is not None:
        walking, pace = 0.0, links.pace[place]
        for stream in range(streams):
            walking += mixing.mixture.walks[stream] * room.people[place * streams + stream]
        demand, room.flows[place, 2] = of_walkers(demand, total, walking)
        room.flows[place, 3] = two_way_at(law, total, walking, pace, pace * demand)
    room.flows[place, 0], room.flows[place, 1] = (
        links.pace[place] * demand,
        links.pace[place] * supply,
    )


@compiled_bare
def take_local_steps(
    links: Links,
    law: LawTable,
    streams: Streams,
    mixing: Mixing | None,
    arrivals: Arrivals,
    room: Room,
    size: int,
    finest: int,
    step: float,
    flows: Floats,
    before: Floats,
    after: Floats,
    tally: Tally,
) -> None:
    """Add to `after` and `tally` what the `size` moves in `room` and the arrivals bring."""
    count, moves, due = len(before), room.moves, room.due
    for place, cell in enumerate(links.cells):
        for column in range(3):
            room.flows[place, column] = flows[cell, column]
        if mixing is not None:
            room.flows[place, 3] = mixing.two_way[cell]
        for stream in range(count):
            room.people[place * count + stream] = before[stream, cell]
            room.booked[place * count + stream] = 0.0
    for move in moves[:size]:
        move["opening"], move["carried"] = abs(move["width"]) * step / (1 << move["level"]), 0.0

    free, level = due[0, 0], int64(0)
    for tick in range(1, (1 << finest) + 1):
        _carry(room, int64(0), due[0, level])
        if mixing is not None:
            _carry_mixed(mixing, links, room, due[0, level], step, flows, tally)
        if size > free and moves[free]["level"] >= level:
            _hold_to_capacity(links, room, free, size, step / (1 << moves[free]["level"]))
            _carry(room, free, size)
        _let_in(arrivals, room, count, level, tally.let_in)
        level = finest  # the lowest whose steps end now
        while not tick >> (finest - level) & 1:
            level -= 1
        for place in room.by_level[: due[1, level] if level else 0]:
            _end_step(links, law, mixing, room, count, place)

    for place, cell in enumerate(links.cells):
        for stream in range(count):
            row = place * count + stream
            change = room.people[row] - before[stream, cell]
            after[stream, cell] += change + room.booked[row] * links.per_area[place]
    for move in moves[:size]:
        stream, link, carried = move["stream"], move["link"], move["carried"] / step
        if stream == ALL:
            continue
        if move["taker"] == len(links.cells):
            own = link - links.first_outlet[streams.goal_numbers[stream]]
            tally.leaving[streams.first_outlet[stream] + own] = carried
            continue
        if link < links.counted:
            tally.passing[stream, link] = np.copysign(carried, move["width"])
        if links.hands_over[streams.goal_numbers[stream], link]:
            tally.handed_over[stream] += carried
