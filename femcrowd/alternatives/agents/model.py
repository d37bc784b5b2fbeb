"""The model as users choose it."""

from femcrowd.alternatives.agents.settings import Settings
from femcrowd.model.features import refuse_features
from femcrowd.model.problem import Problem
from femcrowd.stepping.solver import Solver


class Agents(Settings):
    """Pedestrians as particles. The means and spreads are those of Dridi's section 4.2.1.

    The mean desired speed is the law's free speed. Each person's speed, radius and relaxation time
    are drawn evenly from mean × (1 ± spread).

    Args:
        seed: decides every draw.
        follow_law: walk at the law's speed for the density ahead. Otherwise forces set it.
        radius: R, in metres.
        relaxation_time: τ, in seconds, at a speed factor of 1.
        repulsion: f_max/m in m/s², for a person with v_d = 1.2 m/s and τ = 0.5 s.
        time_gap: the seconds that people keep behind the one whom they follow, where forces
            set the speed.
        party_size: how many walk together behind a leader; or a table of that for some groups.
        footprint: the radius in metres over which a person counts in the density.
        time_step: the longest step, in seconds.
    """

    def solver(self, problem: Problem) -> Solver:
        from femcrowd.alternatives.agents.solver import Particles  # slow to import

        refuse_features(problem, "the model 'agents'")
        return Particles(problem, self)
