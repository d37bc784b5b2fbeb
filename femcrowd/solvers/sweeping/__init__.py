"""The eikonal solve of every step: a sweep in the order of earlier steps, mended where it errs."""
