"""potpourri3d and fim-python: the distance from some vertices of a triangle mesh."""

import json
import sys
import time

import numpy as np
import potpourri3d
from fimpy.solver import create_fim_solver


def by_potpourri3d(points: np.ndarray, triangles: np.ndarray, goal: list[int]) -> np.ndarray:
    """Fast marching, at a constant speed."""
    in_space = np.column_stack([points, np.zeros(len(points))])
    solver = potpourri3d.MeshFastMarchingDistanceSolver(in_space, triangles)
    return solver.compute_distance([[(vertex, [])] for vertex in goal])


def by_fim_python(points: np.ndarray, triangles: np.ndarray, goal: list[int]) -> np.ndarray:
    """The fast iterative method, on the CPU."""
    metrics = np.tile(np.eye(2), (len(triangles), 1, 1))
    solver = create_fim_solver(points, triangles, metrics, device="cpu")
    return solver.comp_fim(np.array(goal), np.zeros(len(goal)))


def measure(points: list, triangles: list, goal: list[int]) -> dict[str, tuple[float, list]]:
    """For each peer, the CPU seconds of setting up and solving, and the distances."""
    answers, mesh = {}, (np.array(points), np.array(triangles))
    for name, solve in (("potpourri3d", by_potpourri3d), ("fim-python", by_fim_python)):
        began = time.process_time()
        distances = solve(*mesh, goal)
        answers[name] = time.process_time() - began, distances.tolist()
    return answers


if __name__ == "__main__":
    print(json.dumps(measure(**json.load(sys.stdin))))
