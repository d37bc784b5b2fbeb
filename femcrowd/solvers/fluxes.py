"""What all solvers' fluxes agree on."""

NOBODY = 1e-30  # people/m²; less stays where it is, which spares the work of moving it
