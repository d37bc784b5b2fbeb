"""The eikonal solver, the transport scheme and the time loop that couples them."""
