"""Fits the constants of the law `juelich` to the fitted half of the shipped runs, and prints them.

Each stage fits a few constants on the kinds of run that depend on them, from round first guesses.
The excerpt from a jam is left out, since what held its people back beyond the floor is not known.

Usage: python scripts/fit_juelich.py [JOBS]
"""

import sys
from dataclasses import asdict

import femcrowd as fc
from femcrowd.studies.validation.selection import select

GUESS = fc.Juelich(1.5, 1.8, 2.1, 6.5, 0.75, 0.9, 0.4, 0.1)
# The constants, the kinds of run, and the weight of their densities.
STAGES = [
    (
        ["free_speed", "capacity", "critical_density", "door_gain"],
        ["one-way", "corner", "bottleneck", "narrowed-exit"],
        0,
    ),
    (["jam_density"], ["bottleneck", "narrowed-exit"], 1),
    (["merge_loss"], ["t-junction"], 0),
    (["two_way", "two_way_speed"], ["two-way", "crossing"], 0),
]


def main(jobs):
    law = GUESS
    for constants, kinds, weight in STAGES:
        runs = [run for run in select("fitted") if run.kind in kinds and not run.window]
        law = fc.calibrate(runs, law, constants, density_weight=weight, jobs=jobs).law
        for name in constants:
            print(f"{name} = {asdict(law)[name]:.3g}  # on {len(runs)} runs", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else None)
