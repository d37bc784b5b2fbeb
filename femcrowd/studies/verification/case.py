"""A case of verification, its targets, and how it is judged."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from femcrowd.meshing.mesh import Mesh
from femcrowd.studies.convergence.outcomes import Quantity, outcome_of
from femcrowd.studies.convergence.study import study_convergence
from femcrowd.studies.convergence.table import Convergence


@dataclass(frozen=True)
class Target:
    """What one quantity must show.

    Attributes:
        exact: gives the exact solution, in any form that `study_convergence` takes.
        norm: "L1", "L2" or "max"; a number has only "value".
        order: the least order fitted to all meshes, if any.
        error: the largest relative error on the finest mesh.
        quantity: what to study, if `label` is not its name.
        unit: of a number that is not studied by name.
    """

    label: str
    exact: Callable[[], Any]
    norm: str
    order: float | None
    error: float
    quantity: Quantity | None = None
    unit: str = ""


@dataclass(frozen=True)
class Verdict:
    """A target, and the study that it is judged by."""

    target: Target
    study: Convergence

    @property
    def order(self) -> float:
        """The fitted order."""
        return self.study.order[self.target.norm]

    @property
    def error(self) -> float:
        """The relative error on the finest mesh."""
        return float(self.study.errors[self.target.norm][-1])

    @property
    def passed(self) -> bool:
        """Whether both bounds are met. An order that is NaN meets none."""
        fast_enough = self.target.order is None or self.order >= self.target.order
        return fast_enough and self.error <= self.target.error


@dataclass(frozen=True)
class Case:
    """A problem on meshes of several `sizes`, made by `floor`, and what it must show.

    `build`, `until`, `scheme`, `regime` and `degree` are those of `study_convergence`.
    """

    name: str
    about: str
    floor: Callable[[float], Mesh]
    sizes: Sequence[float]
    build: Callable[[Mesh], Any]
    targets: Sequence[Target]
    until: float | None = None
    scheme: str = "dg0"
    regime: str | None = None
    degree: int = 2

    def solve(self, mesh: Mesh) -> Any:
        """The last frame, the steady flow or the field on one mesh."""
        return outcome_of(self.build(mesh), self.until, self.scheme, self.regime, self.degree)

    def judge(self) -> list[Verdict]:
        """One verdict for each target. Each mesh is solved once for all of them."""
        meshes, solved = [self.floor(size) for size in self.sizes], cache(self.solve)
        verdicts = []
        for target in self.targets:
            quantity, title = target.quantity or target.label, f"{self.name}: {target.label}"
            study = study_convergence(
                solved, meshes, target.exact(), quantity=quantity, title=title
            )
            verdicts.append(Verdict(target, study))
        return verdicts
