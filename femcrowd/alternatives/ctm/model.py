"""The model as users choose it."""

from femcrowd.alternatives.ctm.settings import Settings
from femcrowd.model.features import refuse_features
from femcrowd.model.problem import Problem
from femcrowd.stepping.solver import Solver


class CellTransmission(Settings):
    """Square cells, between which people move in eight directions (Asano et al., section 4).

    Args:
        cell_size: L in metres.
        conversion: the converting function F(n, β) = c n, as the factors c for people who walk at
            45°, 90°, 135° and 180° to the direction β.
        reroute: people take the quickest path at the present densities; otherwise they keep to
            that of the empty floor, as in the paper's section 5.
    """

    def solver(self, problem: Problem) -> Solver:
        from femcrowd.alternatives.ctm.solver import CellSolver  # slow to import

        refuse_features(problem, "the model 'ctm'", has=["speeds"])
        return CellSolver(problem, self)
