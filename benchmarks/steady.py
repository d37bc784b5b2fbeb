"""The separated flow on 30,000 triangles, against one scikit-fem Laplace solve on the same mesh.

Run with:  python benchmarks/steady.py
"""

import time
from collections.abc import Callable
from typing import Any

import skfem
from skfem.models import laplace, unit_load

import femcrowd as fc
from femcrowd.studies.verification import separation, steady

DENSITY, SIZE = 1.0, 0.0529


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    """The CPU seconds of one call, and its answer."""
    began = time.process_time()
    answer = work(*arguments)
    return time.process_time() - began, answer


def peer(mesh: fc.Mesh, degree: int) -> None:
    """Assemble and solve −Δu = 1, with u = 0 on the exit."""
    element = skfem.ElementTriP1() if degree == 1 else skfem.ElementTriP2()
    basis = skfem.Basis(fc.to_skfem(mesh), element)
    system = laplace.assemble(basis), unit_load.assemble(basis)
    skfem.solve(*skfem.condense(*system, D=basis.get_dofs("out")))


def main() -> None:
    """Print a row for each degree."""
    mesh, exact = separation.floor(DENSITY, SIZE), separation.flow(DENSITY)
    problem = steady.separated_problem(separation.LAW, DENSITY, mesh)
    print(f"Separated flow at {DENSITY} people/m², {len(mesh.triangles):,} triangles")
    print("elements   CPU s  iterations  Laplace s  ratio  void area  peak density")
    for degree in (1, 2):
        seconds, flow = timed(fc.solve_steady, problem, "supercritical", degree)
        reference = min(timed(peer, mesh, degree)[0] for _ in range(3))
        void, peak = 2 * flow.void_area / exact.void_area, flow.peak_density / exact.peak_density
        print(
            f"P{degree:<7}{seconds:8.2f}{flow.iterations:12}{reference:11.2f}"
            f"{seconds / reference:7.1f}{void - 1:+11.2%}{peak - 1:+14.2%}"
        )


if __name__ == "__main__":
    main()
