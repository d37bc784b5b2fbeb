"""The sections, sub-areas and routes of a group, as data and as a picture."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np
import shapely

from femcrowd import checks
from femcrowd.arrays import Floats, Indices
from femcrowd.errors import InputError
from femcrowd.meshing.mesh import facets_of
from femcrowd.model.problem import Problem, first_streams_of, slowness_of, streams_in
from femcrowd.model.route_choice.choice import Route
from femcrowd.model.route_choice.network import Network
from femcrowd.model.route_choice.partition import partition_of
from femcrowd.pictures.panels import Panel, panels_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DRAWN = 20  # routes
_LEGEND = 4.0  # inches


class RouteMap:
    """What a group of `problem` chooses among; by default the first group with a `choice`.

    Attributes:
        group: its name.
        sections: for each name, the (k, 2) points along it.
        sub_areas: for each name, its triangles.
        routes: by stage and place of departure, the shortest first. Each has `name`, `sub_areas`,
            `sections`, `goal`, `free_time` (s), `penalty` (s) and a `path` of (x, y) points.
        graph: the dual graph, a `networkx.MultiGraph`. Its nodes are the sections. An edge's key
            is a sub-area, and its `weight` the mean seconds across that when it is empty.
    """

    def __init__(self, problem: Problem, group: str | None = None) -> None:
        if not isinstance(problem, Problem):
            raise InputError(f"expected a Problem, not {problem!r}")
        choices = {own.name: (own, own.choice) for own in problem.groups if own.choice}
        if not choices:
            raise InputError("no group chooses its routes; give one a choice, such as {}")
        name = next(iter(choices)) if group is None else group
        self.group = checks.known(name, choices, "group with a choice")
        own, choice = choices[self.group]
        self._mesh = mesh = problem.mesh
        partition = partition_of(mesh, None if choice.sections is None else tuple(choice.sections))
        self._partition = partition
        names, areas = partition.names, partition.area_names
        self.sections: dict[str, Floats] = {
            name: mesh.points[chain] for name, chain in zip(names, partition.chains, strict=True)
        }
        self.sub_areas: dict[str, Indices] = {
            name: np.flatnonzero(partition.area_of == number) for number, name in enumerate(areas)
        }
        median = streams_in(problem)[first_streams_of(problem)[problem.groups.index(own)]]
        self.routes: list[Route] = [
            route
            for stream in streams_in(problem)
            if stream.aim.fork and stream.group == median.group
            if stream.speed_factor == median.speed_factor
            for route in stream.aim.fork.routes
        ]
        legs = Network(mesh, partition, slowness_of(problem) / median.speed_factor).legs
        self.graph = nx.MultiGraph()
        self.graph.add_nodes_from(names)
        for (first, area, second), time in legs.items():
            mean = (time + legs[second, area, first]) / 2
            self.graph.add_edge(names[first], names[second], areas[area], weight=mean)

    def __repr__(self) -> str:
        counts = f"{len(self.sections)} sections, {len(self.sub_areas)} sub-areas"
        return f"<RouteMap of {self.group!r}: {counts}, {len(self.routes)} routes>"

    def describe(self) -> dict[str, Any]:
        """`group`, `sections` (ends in m), `sub_areas` (m² each) and `routes`, in JSON's types."""
        return {
            "group": self.group,
            "sections": {name: own[[0, -1]].tolist() for name, own in self.sections.items()},
            "sub_areas": {
                name: float(self._mesh.areas[cells].sum()) for name, cells in self.sub_areas.items()
            },
            "routes": [
                {key: value for key, value in vars(route).items() if key not in ("path", "cells")}
                for route in self.routes
            ],
        }

    def plot(self, ax: "Axes | None" = None, *, level: str | None = None) -> "Axes":
        """Draw the sub-areas and sections with their names, and a path within each route.

        Args:
            level: the one level or stair to show; by default each level has a panel.
        """
        from femcrowd.pictures import plotting  # slow to import

        mesh, axes = self._mesh, ax or plotting.new_axes(self._mesh, level)
        if mesh.levels and ax is None:  # routes by stairs have long names
            width, height = plotting.figure_size(mesh, level)
            axes.figure.set_size_inches(width + _LEGEND, height)  # type: ignore[union-attr]
        everything = Panel("", np.arange(len(mesh.areas)), np.zeros(2))
        panels = panels_of(mesh, level).panels or [everything]
        shades = self._partition.area_of.astype(float) % 8 + 0.5
        plotting.draw_cells(axes, mesh, shades, "Pastel2", level).set_clim(0, 8)
        for panel in panels:
            self._draw_names(axes, panel)
        plotting.draw_plan(axes, mesh, level)
        drawn = self.routes[:_MOST_DRAWN]
        for number, route in enumerate(drawn):
            pieces = [piece for panel in panels for piece in self._pieces(route, panel)]
            points = np.vstack([np.empty((0, 2)), *pieces])[:-1]
            label = f"{route.name}: {route.free_time:.1f} s"
            axes.plot(*points.T, linewidth=4.5 - 3.5 * number / len(drawn), label=label)
        if drawn:
            more = len(self.routes) - len(drawn)
            title = f"and {more} more" if more else None
            plotting.add_legend(axes, fontsize=8, title=title)
        axes.set_title(f"Routes of {self.group}", parse_math=False)
        return axes

    def _draw_names(self, axes: "Axes", panel: Panel) -> None:
        from femcrowd.pictures.plotting import LABEL_BOX, middle_of

        mesh, sides = self._mesh, facets_of(self._mesh).cells
        text: dict[str, Any] = {"size": 8, "ha": "center", "va": "center", "parse_math": False}
        for name, cells in self.sub_areas.items():
            if len(shown := np.intersect1d(cells, panel.cells)):
                x, y = middle_of(mesh, shown) + panel.shift
                axes.text(x, y, name, color="0.3", style="italic", **text)
        for (name, points), facets in zip(
            self.sections.items(), self._partition.facets, strict=True
        ):
            if np.isin(sides[facets], panel.cells).any():
                axes.plot(*(points + panel.shift).T, color="0.2", linestyle=":", linewidth=1.5)
                if name not in mesh.lines and name not in mesh.stairs:
                    x, y = points[[0, -1]].mean(axis=0) + panel.shift
                    axes.text(x, y, name.split()[-1], bbox=LABEL_BOX, zorder=5, **text)

    def _pieces(self, route: Route, panel: Panel) -> Iterator[Floats]:
        """The stretches of a route's path that a panel shows, each with a row of NaN at its end."""
        shown = np.flatnonzero(np.isin(route.cells, panel.cells))
        for rows in np.split(shown, 1 + np.flatnonzero(np.diff(shown) > 1)) if len(shown) else ():
            path = shapely.LineString(np.array(route.path)[[*rows, rows[-1]]] + panel.shift)
            yield shapely.get_coordinates(path.simplify(np.sqrt(self._mesh.areas.mean()) / 2))
            yield np.full((1, 2), np.nan)
