"""Speed laws: how fast people walk at each density."""

from femcrowd.model.laws.base import CustomLaw, SpeedLaw, has_formula_of
from femcrowd.model.laws.classical import Greenshields, Hughes, PredtechenskiiMilinskii, Weidmann
from femcrowd.model.laws.juelich import Juelich
from femcrowd.model.laws.tabulated import IMO, TabulatedLaw

__all__ = [
    "IMO",
    "LAWS",
    "CustomLaw",
    "Greenshields",
    "Hughes",
    "Juelich",
    "PredtechenskiiMilinskii",
    "SpeedLaw",
    "TabulatedLaw",
    "Weidmann",
    "has_formula_of",
]

LAWS: dict[str, type[SpeedLaw]] = {
    "greenshields": Greenshields,
    "hughes": Hughes,
    "weidmann": Weidmann,
    "predtechenskii-milinskii": PredtechenskiiMilinskii,
    "juelich": Juelich,
    "imo": IMO,
    "table": TabulatedLaw,
}
