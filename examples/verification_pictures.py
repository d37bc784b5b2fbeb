"""Draws the pictures of docs/verification.md: exact flows, with the solvers' laid over them.

Usage: python examples/verification_pictures.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

import femcrowd as fc
from femcrowd.studies.verification import pillar, separation
from femcrowd.studies.verification.registry import CASES

BLUE, RED = "#0072b2", "#d55e00"


def solved(name, size):
    case = CASES[name]
    mesh = case.floor(size)
    return mesh, case.solve(mesh)


def at_vertices(mesh, means):
    corners, weights = mesh.triangles.ravel(), np.repeat(mesh.areas, 3)
    return np.bincount(corners, weights * np.repeat(means, 3)) / np.bincount(corners, weights)


def pillar_density():
    """Hughes' figure 7: marched in time above the centre line, and solved as steady below it."""
    figure, ax = plt.subplots(figsize=(6.2, 6.6), layout="constrained")
    levels = [0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3]
    x, y = np.meshgrid(*2 * [np.linspace(-3, 3, 400)])
    exact = pillar.FLOW.density(x, y) / pillar.FAR_DENSITY
    contours = ax.contour(x, y, exact, levels, colors="0.7", linewidths=3)
    spots = [
        (1.41, 0),
        (1.85, 0),
        (2.73, 0),
        (2.2, -2.1),
        (0, -2.9),
        (0, -2.1),
        (0, -1.55),
        (0, -1.17),
    ]
    for label in ax.clabel(contours, manual=spots, inline=False, colors="k", fmt="%g"):
        label.set(rotation=0, bbox={"color": "white", "pad": 0.5}, size=9)
    for name, side, colour in (("pillar", 1, RED), ("steady-pillar-p2", -1, BLUE)):
        mesh, flow = solved(name, 0.07)
        density = at_vertices(mesh, flow.density) / pillar.FAR_DENSITY
        x, y = mesh.points.T
        ax.tricontour(x, side * y, mesh.triangles, density, levels, colors=colour, linewidths=1)
    ax.add_patch(Circle((0, 0), 1, color="0.3", zorder=3))
    ax.set(aspect=1, xlim=(-3, 3), ylim=(-3, 3), xlabel="x (m)", ylabel="y (m)", title="ρ/ρ∞")
    styles = {"exact (8.6)": ("0.7", 3), "marched, dg0": (RED, 1), "steady, P2": (BLUE, 1)}
    keys = [Line2D([], [], color=c, lw=width, label=text) for text, (c, width) in styles.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False)
    return figure


def void_edges():
    """Hughes' figure 9, in metres and with y stretched."""
    figure, axes = plt.subplots(2, figsize=(8, 6), layout="constrained")
    for ax, density in zip(axes, (0.85, 1.0), strict=True):
        exact, slender = separation.flow(density), fc.exact.SlenderVoid(separation.LAW, density)
        x = np.linspace(-1.03, 1.03, 2001) * slender.void_tip
        ax.plot(x, exact.height(x), color="0.7", lw=4, label="exact")
        ax.plot(x, slender.height(x), "k--", lw=1, label="Hughes' (9.12)")
        for n, curve in enumerate(solved(f"steady-separation-{density}", 0.1)[1].free_streamlines):
            ax.plot(*curve.T, color=BLUE, lw=1, label=None if n else "steady, P2")
        mesh, frame = solved(f"separation-{density}", 0.1)
        half = [separation.LAW.transition_density / 2]
        marched = at_vertices(mesh, frame.density)
        ax.tricontour(*mesh.points.T, mesh.triangles, marched, half, colors=RED, linewidths=1)
        ax.plot([], [], color=RED, lw=1, label="marched, dg0")
        ax.add_patch(Circle((0, 0), 1, color="0.3", zorder=3))
        ax.set(xlim=x[[0, -1]], ylim=(0, 1.1), ylabel="y (m)", title=f"ρ∞ = {density} people/m²")
    axes[0].legend(frameon=False)
    axes[1].set_xlabel("x (m)")
    return figure


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "docs/images")
    folder.mkdir(parents=True, exist_ok=True)
    pillar_density().savefig(folder / "pillar-density.png", dpi=90)
    void_edges().savefig(folder / "void-edges.png", dpi=90)
