"""Triangle meshes with named lines and zones: making, reading and converting them."""
