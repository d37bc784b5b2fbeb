"""Floor plans: outlines, holes and names, before any triangle exists."""
