"""The cost of reading and meshing an architect's drawing, and one ten times as large."""

import resource
import sys
import tempfile
import warnings
from pathlib import Path

import ezdxf
import shapely

import femcrowd as fc

ROOM, WALL, DOOR = 4.0, 0.2, 0.9  # m


def draw(path, columns, rows):
    """Rooms with walls as loose lines, a door in each inner wall, windows and furniture."""
    document = ezdxf.new(units=ezdxf.units.M)
    space, leaf, desk = document.modelspace(), document.blocks.new("a"), document.blocks.new("b")
    leaf.add_arc((0, 0), DOOR, 0, 90)
    leaf.add_line((0, 0), (0, DOOR))
    for x in range(20):
        desk.add_circle((x / 20, 0), 0.2)
    walls, gaps = [], []
    for i in range(columns + 1):
        for j in range(rows + 1):
            x, y = ROOM * i, ROOM * j
            for dx, dy, is_outer in ((1, 0, j in (0, rows)), (0, 1, i in (0, columns))):
                if i + dx > columns or j + dy > rows:
                    continue
                gap = [(x + dx * s, y + dy * s) for s in (1, 1 + DOOR)]
                walls.append([(x, y), (x + dx * ROOM, y + dy * ROOM)])
                gaps.append(gap)
                if is_outer and i + j:
                    space.add_line(*gap, dxfattribs={"layer": "A-GLAZ"})
                else:
                    space.add_blockref("a", gap[0], {"layer": "A-DOOR", "rotation": 90 * dy})
            space.add_blockref("b", (x + 2, y + 3), {"layer": "A-FURN"})
    solid = shapely.union_all(
        shapely.buffer(shapely.linestrings(walls), WALL / 2, cap_style="square")
    )
    cut = shapely.union_all(shapely.buffer(shapely.linestrings(gaps), WALL, cap_style="flat"))
    for line in shapely.get_parts(solid.boundary - cut):
        space.add_lwpolyline(line.coords, dxfattribs={"layer": "A-WALL"})
    document.saveas(path)


def seconds():
    """CPU time, with that of gmsh's process."""
    return sum(
        sum(resource.getrusage(who)[:2]) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )


warnings.simplefilter("ignore", fc.FemcrowdWarning)
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "rooms.dxf"
    for columns, rows in ((2, 2), (10, 10), (40, 25)):  # the first loads the libraries
        draw(path, columns, rows)
        start = seconds()
        plan = fc.read_plan(path)
        read = seconds()
        mesh = fc.make_mesh(plan, 1.0)
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        memory /= 1e6 if sys.platform == "darwin" else 1e3
        print(
            f"{columns * rows:,} rooms, {len(mesh.triangles):,} triangles: "
            f"read in {read - start:.2f} s, meshed in {seconds() - read:.2f} s, {memory:.0f} MB"
        )
