"""The model as users choose it."""

from femcrowd.alternatives.pressure.settings import Settings
from femcrowd.model.features import refuse_features
from femcrowd.model.problem import Problem
from femcrowd.stepping.solver import Solver


class PressureModel(Settings):
    """A crowd with inertia, whose people push each other: Hughes' (A.4).

        ρ ∂u/∂t = −∇p(ρ) + k(ρ) (f(ρ) e − u)

    Forces are per kilogram of a person. The pressure and the relaxation are each a constant of
    (A.5), [density, value] rows joined by straight lines, or a function of density.

    Args:
        pressure: p in people/s², or E in p = E/(ρ_c − ρ). By default E is 1.25 times the least
            that keeps waves along a stream from growing.
        relaxation: k in people/(m²·s), or D in k = D (ρ_c − ρ). By default D makes the
            relaxation time ρ/k half a second at the jam density.
        crush_density: ρ_c, which no crowd reaches; by default 1.25 jam densities.
        start_velocity: in m/s: [u, v], a table of zones with an [u, v] each, or a function of x
            and y that returns u and v. Where none is given, people start at f(ρ) e.
    """

    def solver(self, problem: Problem) -> Solver:
        from femcrowd.alternatives.pressure.staggered import Staggered  # slow to import

        refuse_features(problem, "the model 'pressure'")
        return Staggered(problem, self)
