"""Random storeys whose floor is known, drawn in the ways that architects draw them."""

import math
from itertools import pairwise

import ezdxf
import numpy as np
import shapely
from ezdxf.math import Matrix44

WALLS = ("outlines", "faces", "hatches", "wide", "single")
DOORS = ("arcs", "blocks", "gaps")


class Storey:
    """A grid of rooms. Each inner wall has a door, and each outer one a window or an exit."""

    def __init__(self, seed, columns=2, rows=2):
        random = np.random.default_rng(seed)
        xs, ys = (np.cumsum([0, *random.uniform(3, 6, n)]) for n in (columns, rows))
        self.thickness = random.uniform(0.1, 0.5)
        self.shell = shapely.box(0, 0, xs[-1], ys[-1])
        sides = [((x, a), (x, b)) for x in xs for a, b in pairwise(ys)]
        sides += [((a, y), (b, y)) for y in ys for a, b in pairwise(xs)]
        self.axes = shapely.union_all(shapely.linestrings(sides))
        self.doors, self.exits, self.windows = [], [], []
        for number, ends in enumerate(np.array(sides)):
            is_outer = self.shell.boundary.covers(shapely.linestrings(ends))
            is_window = is_outer and number > 0 and random.random() < 0.8
            width = random.uniform(1, 2) if is_window else random.uniform(0.7, 1.1)
            length = np.linalg.norm(ends[1] - ends[0])
            start = random.uniform(self.thickness / 2 + 0.06, length - width - 0.35)
            gap = ends[0] + np.outer([start, start + width], (ends[1] - ends[0]) / length)
            own = self.windows if is_window else self.exits if is_outer else self.doors
            own.append(gap[:: random.choice([1, -1])])

    def _cut(self, gaps):
        lines = shapely.linestrings(np.reshape(gaps, (-1, 2, 2)))
        return shapely.union_all(shapely.buffer(lines, self.thickness / 2 + 1e-3, cap_style="flat"))

    def area(self, walls):
        """Of the rooms and the inner doorways."""
        if walls == "single":
            return self.shell.area
        solid = self.axes.buffer(self.thickness / 2, cap_style="square", join_style="mitre")
        return (self.shell - (solid - self._cut(self.doors))).area

    def draw(self, walls="faces", doors="arcs", names=("A-WALL", "A-DOOR", "A-GLAZ"), units=6):
        """A DXF document in metres."""
        document = ezdxf.new(units=units)
        space = document.modelspace()
        wall, door, glass = ({"layer": name} for name in names)
        half = 0 if walls == "single" else self.thickness / 2
        cut = self._cut(self.doors + self.exits + self.windows)
        solid = self.axes.buffer(self.thickness / 2, cap_style="square", join_style="mitre")
        if walls == "outlines":
            for ring in shapely.get_rings(shapely.get_parts(solid - cut)):
                space.add_lwpolyline(ring.coords[:-1], close=True, dxfattribs=wall)
        elif walls == "hatches":
            for part in shapely.get_parts(solid - cut):
                paths = space.add_hatch(dxfattribs=wall).paths
                for ring in shapely.get_rings(part):
                    paths.add_polyline_path(ring.coords[:-1])
        elif walls == "wide":
            for line in shapely.get_parts(shapely.line_merge(self.axes - cut)):
                space.add_lwpolyline(line.coords, dxfattribs=wall | {"const_width": 2 * half})
        else:
            for line in shapely.get_parts((solid.boundary if half else self.axes) - cut):
                for start, end in pairwise(line.coords):
                    space.add_line(start, end, dxfattribs=wall)
        leaf = document.blocks.new("B1")
        leaf.add_arc((0, 0), 1, 0, 90)
        leaf.add_lwpolyline([(0, 0), (0.04, 0), (0.04, 1), (0, 1)], close=True)
        for number, (hinge, latch) in enumerate(self.doors + self.exits if doors != "gaps" else []):
            (dx, dy), width = latch - hinge, np.linalg.norm(latch - hinge)
            side = 1 if number % 2 else -1
            sizes = {"xscale": width, "yscale": side * width}
            sizes["rotation"] = math.degrees(math.atan2(dy, dx))
            hinge = hinge + side * half * np.array([-dy, dx]) / width
            reference = space.add_blockref("B1", hinge, dxfattribs=door | sizes)
            for entity in reference.explode() if doors == "arcs" else []:
                entity.dxf.layer = door["layer"]
        for gap in self.windows:
            for offset in {-half / 4, half / 4}:
                pane = shapely.linestrings(gap).offset_curve(offset)
                space.add_line(*pane.coords, dxfattribs=glass)
        return document


def save(document, path, angle=0.0, scale=1.0, shift=(0, 0)):
    """Turn, scale and move all of a drawing, and write it to `path`."""
    matrix = Matrix44.z_rotate(angle) @ Matrix44.scale(scale) @ Matrix44.translate(*shift, 0)
    for entity in document.modelspace():
        entity.transform(matrix)
    document.saveas(path)
    return path
