"""Draws docs/images/pressure.png: waves beside linear theory, the stiff limit, and a shove."""

import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import femcrowd as fc
from femcrowd.studies.verification import corridor, pressure

warnings.filterwarnings("ignore", "the relaxation is slow", fc.FemcrowdWarning)
figure, axes = plt.subplot_mosaic("ABC;DEF", figsize=(13, 6.6), layout="constrained")

for wavelength, colour in ((2, "#0072b2"), (4, "#d55e00")):
    ripple = pressure.Ripple(5.0, 16, 1, wavelength)
    constants, chosen = np.geomspace(0.4, 250, 100), np.array([0.5, 2, 8, 20, 60, 200])
    waves = [ripple._replace(relaxation=constant).theory for constant in constants]
    theory = np.array([(wave.speed, wave.damping) for wave in waves])
    ripples = [ripple._replace(relaxation=constant) for constant in chosen]
    measured = np.array([pressure.speed_and_damping(each, pressure.floor()) for each in ripples])
    gap = pressure.CRUSH - ripple.density
    for panel, exact, found in zip("AB", theory.T, measured.T, strict=True):
        axes[panel].semilogx(gap * constants, exact, color=colour, label=f"{wavelength} m, theory")
        axes[panel].plot(gap * chosen, found, "o", color=colour, label=f"{wavelength} m, solver")
axes["A"].set(xlabel="k (people/(m²·s))", ylabel="m/s", title="Speed of small waves")
axes["B"].set(xlabel="k (people/(m²·s))", ylabel="1/s", title="Their damping", yscale="log")
axes["A"].legend()

mesh, x = corridor.floor(0.1), np.linspace(-2, 1, 601)
last = pressure.frames_of(corridor.problem(corridor.LAW, 2, 4.5, mesh), 3, 3, pressure.STIFF)[-1]
axes["C"].plot(x, fc.exact.CorridorWave(corridor.LAW, 2, 4.5).density(x, 0, 3), "k", label="exact")
axes["C"].plot(mesh.centroids[:, 0], last.density, ".", color="#0072b2", ms=3, label="each cell")
axes["C"].set(xlim=(-2, 1), xlabel="x (m)", ylabel="people/m²")
axes["C"].set_title("A stiff k gives the ordinary shock")
axes["C"].legend()

plan = fc.Plan(
    [(0, 0), (12, 0), (12, 8), (0, 8)],
    pillars={"mast": fc.Circle((6.5, 4.5), 0.6)},
    lines={"gate": [(0, 6), (0, 7.5)]},
    zones={"back": [(1, 2), (3, 2), (3, 6), (1, 6)]},
)
fans = fc.Group("fans", ["gate"], start=[fc.Start(density=5.3, delay=60)])
problem = fc.Problem(fc.make_mesh(plan, 0.15), fc.Greenshields(), [fans])
model = fc.PressureModel(pressure=12, relaxation=1, start_velocity={"back": (0.8, 0)})
result = fc.run(problem, 4.5, 0.5, model=model)
for panel, time in zip("DEF", (0.5, 2, 4), strict=True):
    result.plot("pressure", time, axes[panel])
    axes[panel].set_title(f"{time:g} s after a shove")
    axes[panel].collections[0].set_clim(3, 10)
figure.savefig(Path(__file__).parents[1] / "docs/images/pressure.png", dpi=90)
