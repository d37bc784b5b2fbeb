"""The routes among which people choose (Asano et al., section 3): sections, sub-areas, graph."""
