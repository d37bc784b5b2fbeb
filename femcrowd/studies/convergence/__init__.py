"""How a result changes as the mesh is refined."""
