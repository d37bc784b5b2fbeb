"""The first-order scheme: one density for each cell, and potentials solved anew at every step."""

import numpy as np

from femcrowd.arrays import Floats
from femcrowd.model.problem import Problem, start_of
from femcrowd.solvers import fluxes, perception, steering
from femcrowd.solvers.dead_ends import cell_network, open_dead_ends
from femcrowd.solvers.eikonal import march
from femcrowd.solvers.scheme import Scheme
from femcrowd.solvers.state import State
from femcrowd.solvers.ways import Way


class Dg0(Scheme):
    """Demand/supply transport with forward Euler steps."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._network = cell_network(self._grid)
        self._entry_widths = self.entrances.widths(len(self._pace))

    def start(self) -> State:
        density = start_of(self._problem)
        crossings = np.zeros((len(density), len(self._problem.mesh.lines)))
        return State(0.0, density, density.sum(axis=0), 0.0, 0.0, 0.0, crossings)

    def step(self, state: State, stop: float) -> State:
        grid, entrances = self._grid, self.entrances
        ways = zip(self._ways, self._potentials(state), strict=True)
        widths, outlet_widths = zip(*(self._widths(*way, state.total) for way in ways), strict=True)
        flows = fluxes.cell_flows(self._law, state.total, self._pace)
        gain, sending = np.zeros_like(state.density), np.zeros_like(state.density)
        taking = self._entry_widths.copy()
        passing, leaving = np.empty((len(gain), len(self._counted_facets))), []
        for group, (way, factor) in enumerate(zip(self._way_of, self._factors, strict=True)):
            density, outlets = state.density[group], self._ways[way].outlets
            passing[group] = fluxes.add_transport(
                grid, widths[way], flows, density, factor, gain[group], sending[group], taking
            )[self._counted_facets]
            leaving.append(
                fluxes.outlet_fluxes(
                    outlets.cells, outlet_widths[way], flows, density, factor, sending[group]
                )
            )
        self._hold_to_capacity(leaving)
        for group, way in enumerate(self._way_of):
            np.subtract.at(gain[group], self._ways[way].outlets.cells, leaving[group])

        stable = fluxes.stable_step(grid, self._law, state.total, self._pace, sending, taking)
        step = min(stable, stop - state.time)
        entering = np.zeros(len(entrances.facets))
        if len(entering) and step > 0:
            onward = np.array([own[entrances.facets] for own in widths])
            cells = entrances.receivers(
                onward[self._way_of[entrances.groups], np.arange(len(entering))]
            )
            offered = entrances.offer(state.time, step)
            admitted = entrances.accept(offered, flows.supply[cells, None], step)
            entrances.keep_waiting(offered - admitted)
            entering = admitted.sum(axis=1) / step
            np.add.at(gain, (entrances.groups, cells), entering)
        return State(
            state.time + step if step < stop - state.time else stop,
            *fluxes.advanced(grid.areas, state.density, gain, step),
            state.entered + step * float(entering.sum()),
            state.left + step * float(sum(part.sum() for part in leaving)),
            float(entrances.waiting.sum()),
            state.crossings + step * self._crossings(passing, leaving, entering),
        )

    def _potentials(self, state: State) -> list[Floats]:
        grid, law, own = self._grid, self._law, self._perception.own_share
        seen = self._perception.seen(perception.vertex_means(grid, state.total))
        blend = perception.blends(law, seen)
        potentials = [way.seeds(state.time) for way in self._ways]
        for way, potential in zip(self._ways, potentials, strict=True):
            cost = perception.cell_costs(
                grid, law, state.total, seen, own, way.cost_limit, self._pace
            )
            march(self._stencils, cost, blend, potential)
        return potentials

    def _widths(self, way: Way, potential: Floats, total: Floats) -> tuple[Floats, Floats]:
        """The signed width of each facet, and the width of each outlet."""
        directions = steering.cell_directions(self._grid, potential, way.walls)
        widths = steering.facet_widths(self._grid, directions, way.passable)
        turning = steering.corner_turning(self._grid, self._stencils, directions)
        steering.widen(
            self._grid.wall_facets, self._network, turning, total, self._law.critical, widths
        )
        open_dead_ends(self._network, potential, way.passable, way.drains, widths)
        return widths, way.outlet_widths(directions[way.outlets.cells[way.slanted]])
