"""Cuts a distribution of walking speed into a few classes.

Times go with the slowness 1/v, so each class gets the mean slowness of its people. That keeps the
mean time over any way, and the time that a queue takes to pass a door. The slowest class is just so
large that it walks at the speed which 99 % exceed, which keeps the evacuation time of a thin crowd.
The others part the rest with the least variance within them (Lloyd's algorithm).
"""

import numpy as np

from femcrowd.arrays import Floats, Indices
from femcrowd.errors import InputError
from femcrowd.model.distributions import Distribution

USUAL_CLASSES, MOST_CLASSES = 5, 30
_LAST = 0.01  # the share that an evacuation time leaves behind
_CRAWLING = 0.05  # of the median speed
_MOST_ROUNDS = 2000


def check_speeds(speeds: Distribution) -> None:
    """Refuse speeds that reach down to nothing, since their mean slowness has no bound."""
    slowest, median = speeds.quantiles(np.array([1e-3, 0.5]))
    if speeds.points()[0][0] <= 0 or (slowest < _CRAWLING * median and not speeds.breaks()[0]):
        raise InputError("it reaches down to zero, and some would never arrive; give a min above 0")


def classes_of(speeds: Distribution, count: int) -> list[tuple[float, float]]:
    """The speed and the share of each of at most `count` classes, the slowest first."""
    values, weights = speeds.points()
    if len(values) <= count:
        return list(zip(values.tolist(), weights.tolist(), strict=True))
    slowness, people = 1 / values, np.append(0, weights.cumsum())
    times = np.append(0, (weights * slowness).cumsum())
    cuts = np.array([0, len(values)])
    if count > 1:
        last = (1 - 1e-12) / speeds.quantiles(np.array([_LAST]))[0]
        tail = np.clip((times[1:] >= last * people[1:]).sum(), 1, len(values) - count + 1)
        cuts = np.append(0, _least_variance(slowness, people, times, int(tail), count - 1))
    shares = np.diff(people[cuts])
    means = shares / np.diff(times[cuts])
    return list(zip(means.tolist(), (shares / people[-1]).tolist(), strict=True))


def _least_variance(
    slowness: Floats, people: Floats, times: Floats, first: int, count: int
) -> Indices:
    """Where `count` classes begin and end, from point `first` on. The rest are running sums."""
    cuts = np.linspace(first, len(slowness), count + 1).round().astype(int)
    for _ in range(_MOST_ROUNDS):
        means = np.diff(times[cuts]) / np.diff(people[cuts])
        between = np.searchsorted(-slowness, -(means[:-1] + means[1:]) / 2)
        cuts, before = np.unique([first, *between, len(slowness)]), cuts
        if np.array_equal(cuts, before):
            break
    return cuts
