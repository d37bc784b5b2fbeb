"""The accelerated DG(0) on a renumbered copy of a mesh with scattered numbers, such as gmsh's."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from femcrowd.arrays import Floats, Indices
from femcrowd.meshing.mesh import forget_facets
from femcrowd.meshing.numbering import is_scattered, local_order
from femcrowd.model.groups import terms_of
from femcrowd.model.problem import Problem, reordered_problem
from femcrowd.stepping.accelerated import AcceleratedDG0
from femcrowd.stepping.solver import Solver
from femcrowd.stepping.state import State

FEWEST_CELLS = 10_000  # fewer stay in the cache in any order


def accelerated(problem: Problem) -> Solver:
    """The accelerated solver of `problem`."""
    chooses = any(group.choice for group in problem.groups)  # its routes belong to its own mesh
    if chooses or any(map(terms_of, problem.groups)):  # a term may hold arrays for the cells
        return AcceleratedDG0(problem)
    if len(problem.mesh.areas) < FEWEST_CELLS or not is_scattered(problem.mesh):
        return AcceleratedDG0(problem)
    return Renumbered(problem)


class Renumbered(Solver):
    """States, fields and checkpoints keep the user's numbers."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        forget_facets(problem.mesh)
        vertices, cells = local_order(problem.mesh.points, problem.mesh.triangles)
        self._solver = AcceleratedDG0(reordered_problem(problem, vertices, cells))
        self._new_vertex, self._new_cell = np.argsort(vertices).astype(np.int32), np.argsort(cells)
        self._old_cell = self.native_cells = cells.astype(np.int32)
        self._latest: tuple[State, State] | None = None  # in the user's numbers, and the solver's

    @property
    def native(self) -> Solver:
        return self._solver

    def use_threads(self, count: int) -> None:
        self._solver.use_threads(count)

    def set_doors(self, time: float) -> None:
        self._solver.set_doors(time)

    def start(self) -> State:
        return self._outward(self._solver.start())

    def step(self, state: State, stop: float) -> State:
        return self._outward(self._solver.step(self.in_native(state), stop))

    def fields(self, state: State) -> tuple[list[Floats], Floats]:
        potentials, velocity = self._solver.fields(self.in_native(state))
        return [potential[self._new_vertex] for potential in potentials], velocity[self._new_cell]

    def costs_to_go(self, state: State) -> dict[int, Floats]:
        costs = self._solver.costs_to_go(self.in_native(state))
        return {stream: own[self._new_cell] for stream, own in costs.items()}

    def memory(self) -> dict[str, np.ndarray]:
        return _with_nodes(self._solver.memory(), self._old_cell)

    def recall(self, memory: Mapping[str, np.ndarray], time: float) -> None:
        self._solver.recall(_with_nodes(memory, self._new_cell), time)

    def in_native(self, state: State) -> State:
        if self._latest and state is self._latest[0]:
            return self._latest[1]
        return _taken(state, self._old_cell)

    def _outward(self, state: State) -> State:
        self._latest = _taken(state, self._new_cell), state
        return self._latest[0]


def _taken(state: State, cells: Indices) -> State:
    density = state.density.take(cells, axis=1)
    total = density.sum(axis=0) if len(density) > 1 else density[0]
    return replace(state, density=density, total=total)


def _with_nodes(memory: Mapping[str, np.ndarray], numbers: Indices) -> dict[str, np.ndarray]:
    """`memory` with other `numbers` for the cells in which people dwell; see `Stages.memory`."""
    batches = memory["dwelling"].copy()
    batches[:, 2] = numbers[batches[:, 2].astype(int)]
    return {**memory, "dwelling": batches}
