"""scikit-fmm: the CPU seconds of one first-order solve on the reference room."""

import json
import sys
import time

import numpy as np
import skfmm


def measure(points: int, repeats: int) -> float:
    """The median of some solves on a grid of about `points`, scaled to exactly as many."""
    spacing = (60 / points) ** 0.5
    x, y = np.meshgrid(np.arange(0, 10, spacing), np.arange(0, 6, spacing))
    front = np.where((x == x.max()) & (abs(y - 3) < 0.5), -1.0, 1.0)
    speed = 0.6 - 0.2 * np.sin(x) * np.cos(y)
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        skfmm.travel_time(front, speed, dx=spacing, order=1)
        seconds.append((time.process_time() - began) * points / x.size)
    return float(np.median(seconds))


if __name__ == "__main__":
    print(json.dumps(measure(**json.load(sys.stdin))))
