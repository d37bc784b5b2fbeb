"""The first-order scheme: one density for each cell, and potentials solved anew at every step."""

import numpy as np

from femcrowd.arrays import Floats, Mask
from femcrowd.model.problem import Problem, start_of
from femcrowd.solvers import fluxes, steering
from femcrowd.solvers.dead_ends import cell_network, open_dead_ends
from femcrowd.solvers.necks import narrow
from femcrowd.solvers.scheme import Moved, Scheme
from femcrowd.solvers.state import State
from femcrowd.solvers.ways.way import Way

_DESERTED = 1e-18  # people/m²; a stream with no more than this anywhere is left as it is


class Dg0(Scheme):
    """Demand/supply transport with forward Euler steps."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._network = cell_network(self._grid)
        self._at_inlets = np.zeros_like(self._everywhere)
        inlet_cells = self._grid.facet_cells[self.entrances.facets]
        self._at_inlets[self._grid.triangles[inlet_cells[inlet_cells >= 0]]] = True
        self._entry_widths = self.entrances.widths(len(self._pace))

    def start(self) -> State:
        return self._starting_state(start_of(self._problem))

    def step(self, state: State, stop: float) -> State:
        grid, entrances = self._grid, self.entrances
        peopled = state.density.max(axis=1) > _DESERTED
        peopled[entrances.streams] = True
        potentials = self._marched(state, self._needed(state, peopled))
        flows = fluxes.cell_flows(self._law, state.total, self._pace)
        gain, sending = np.zeros_like(state.density), np.zeros(len(state.total))
        taking, handed_over = self._entry_widths.copy(), np.zeros(len(gain))
        passing = np.zeros((len(gain), len(self._counted_facets)))
        leaving = [np.zeros(len(self._ways[way].outlets.cells)) for way in self._way_of]
        onward = np.zeros(len(entrances.facets))
        for number, way in enumerate(self._ways):
            streams = np.flatnonzero(peopled & (self._way_of == number))
            if not way.moves or not len(streams):
                continue
            widths, outlet_widths = self._widths(way, potentials[number], state.total)
            cells, fastest = way.outlets.cells, self._factors[streams].max()
            traffic = fluxes.traffic_of(grid, widths, flows, cells, outlet_widths, fastest, sending)
            own_inlets = self._way_of[entrances.streams] == number
            onward[own_inlets] = widths[entrances.facets[own_inlets]]
            for stream in streams.tolist():
                density, factor = state.density[stream], self._factors[stream]
                passing[stream], handed_over[stream] = fluxes.add_transport(
                    traffic,
                    way.hands_over,
                    self._counted_facets,
                    density,
                    factor,
                    taking,
                    gain[stream:],
                )
                shares = density[cells] * flows.per_person[cells]
                leaving[stream] = factor * outlet_widths * shares * flows.demand[cells]
        self._hold_to_capacity(leaving)
        for stream, number in enumerate(self._way_of):
            np.subtract.at(gain[stream], self._ways[number].outlets.cells, leaving[stream])

        stable = fluxes.stable_step(grid, self._law, state.total, self._pace, sending, taking)
        step = min(stable, stop - state.time)
        after = fluxes.advanced(grid.areas, state.density, gain, step)
        if step <= 0:
            return state
        entering = np.zeros(len(entrances.facets))
        if len(entering):
            cells = entrances.receivers(onward)
            offered = entrances.offer(state.time, step)
            admitted = entrances.accept(offered, flows.supply[cells, None], step)
            entrances.keep_waiting(offered - admitted)
            np.add.at(after, (entrances.streams, cells), admitted.sum(axis=1) / grid.areas[cells])
            entering = admitted.sum(axis=1) / step
        end = state.time + step if step < stop - state.time else stop
        return self._advance(state, end, Moved(passing, leaving, handed_over, entering), after)

    def _needed(self, state: State, peopled: Mask) -> dict[int, Mask]:
        """For each way in use, the vertices at which its potential steers anyone."""
        needed: dict[int, Mask] = {}
        for stream in np.flatnonzero(peopled):
            vertices = needed.setdefault(int(self._way_of[stream]), self._at_inlets.copy())
            fluxes.mark_occupied(self._grid.triangles, state.density[stream], vertices)
        for number, way in reversed(list(enumerate(self._ways))):
            if number in needed:
                needed |= {later: self._everywhere for _, later in way.onward}
                if way.chart.grid is not self._grid:
                    needed[number] = self._everywhere
        return needed

    def _widths(self, way: Way, potential: Floats, total: Floats) -> tuple[Floats, Floats]:
        """The signed width of each facet, and the width of each outlet."""
        grid = self._grid
        directions = steering.cell_directions(way.chart.grid, potential, way.walls)
        widths = steering.facet_widths(grid, directions, way.passable)
        turning = steering.corner_turning(grid, self._stencils, directions)
        steering.widen(
            grid.wall_facets, self._network, turning, total, self._law.critical, way.hugging, widths
        )
        open_dead_ends(self._network, potential[way.chart.home], way.passable, way.drains, widths)
        way.open_crossing(directions, widths)
        narrow(self._necks, self._law, grid, total.reshape(-1, 1), widths)
        return widths, way.outlet_widths(directions[way.outlets.cells[way.slanted]])
