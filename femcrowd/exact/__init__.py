"""Exact solutions of Hughes' equations. They share no code with the solvers that they check.

Equation numbers are Hughes' (2002).
"""

from femcrowd.exact.conformal import ConformalFlow
from femcrowd.exact.corridor import CorridorWave
from femcrowd.exact.flow import Flow
from femcrowd.exact.passage import CurvedPassage
from femcrowd.exact.pillar import HoleFlow, Pillar
from femcrowd.exact.pressure_wave import PressureWave
from femcrowd.exact.separated import SeparatedFlow
from femcrowd.exact.slender import SlenderVoid
from femcrowd.exact.uniform import conjugate_states, disturbance_speeds

__all__ = [
    "ConformalFlow",
    "CorridorWave",
    "CurvedPassage",
    "Flow",
    "HoleFlow",
    "Pillar",
    "PressureWave",
    "SeparatedFlow",
    "SlenderVoid",
    "conjugate_states",
    "disturbance_speeds",
]
