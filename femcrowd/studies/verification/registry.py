"""Every case of `femcrowd verify`. To add a family, list its module here."""

from femcrowd.studies.verification import (
    adaptive,
    corridor,
    eikonal,
    galerkin_eikonal,
    holes,
    passage,
    pillar,
    separation,
    steady,
)

_FAMILIES = (
    corridor,
    eikonal,
    passage,
    pillar,
    holes,
    separation,
    steady,
    adaptive,
    galerkin_eikonal,
)
CASES = {case.name: case for family in _FAMILIES for case in family.CASES}
