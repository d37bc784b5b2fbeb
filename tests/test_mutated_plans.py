"""Small files that are damaged at random end in a plan or in a clear refusal."""

import contextlib
import random
import re

import pytest
from blueprints import DOORS, WALLS, Storey
from floors import box
from test_plan_files import Drawing
from test_svg import BAR, HALL, layer
from test_svg import save as save_svg

import femcrowd as fc
from femcrowd.plans.layout import lay_out
from femcrowd.plans.sizing import Sizing

NUMBERS = ("0", "-1", "1e-9", "0.001", "3", "77", "1e7", "1e14", "1e308", "nan", "inf", "", "x")


def sample(kind, folder, seed):
    if kind == "wkt":
        rings = "(0 0, 9 0, 9 4, 5 4, 5 7, 0 7, 0 0), (1 1, 2 1, 2 2, 1 1)"
        (folder / "a.wkt").write_text(f"MULTIPOLYGON (({rings}), ((9 0, 12 0, 12 3, 9 0)))")
        return folder / "a.wkt"
    if kind == "svg":
        walls = (
            '<path d="M100 30H20V130H220V30H109M100 30v9a9 9 0 0 0 9-9M60 30C60 60 80 70 20 90"/>'
        )
        holes = '<circle id="c" cx="150" cy="80" r="8"/><use href="#c" transform="rotate(9)"/>'
        parts = layer("walls", walls if seed % 2 else HALL), layer("columns", holes)
        return save_svg(folder, *parts, layer("scale 10 m", BAR))
    drawing = Drawing(folder)
    if kind == "walls":
        drawing.document = Storey(seed, 2, 1).draw(WALLS[seed % 5], DOORS[seed % 3])
        return drawing.save()
    drawing.ring("floor", [(0, 0, 0), (9, 0, 0.4), (9, 7, 0), (0, 7, 0)], "xyb")
    drawing.lines("exit", [(0, 1), (0, 3)]).lines("walls", box(5, 4, 7, 6), close=True)
    drawing.lines("door", [(5, 4.5), (5, 5.5)])
    block = drawing.document.blocks.new("b")
    block.add_hatch().paths.add_edge_path().add_arc((0, 0), 0.3)
    block.add_spline([(0, 1), (0.5, 1.2), (1, 1)])
    drawing.space.add_blockref("b", (2, 2), dxfattribs={"layer": "holes"}).grid((1, 2), (1, 2))
    return drawing.save()


def mutated(text, rng):
    """Changes fall on what is drawn, and not on a DXF file's long tables."""
    start, end = text.find("BLOCKS") + 1, text.find("OBJECTS") % (len(text) + 1)
    words = re.split(r"(-?\d+\.?\d*)", text[start:end])
    spots = [n for n in range(1, len(words), 2) if "." in words[n] or not start]
    for _ in range(rng.choice([1, 1, 2, 5])):
        spot, other, choice = rng.choice(spots), rng.randrange(len(words)), rng.random()
        if choice < 0.4:
            words[spot] = rng.choice(NUMBERS)
        elif choice < 0.8:
            with contextlib.suppress(ValueError):
                words[spot] = f"{float(words[spot]) + rng.gauss(0, 10 ** rng.uniform(-3, 1)):.4f}"
        else:
            words[other] = rng.choice(
                ["", words[other] * 2, rng.choice(words), rng.choice(NUMBERS)]
            )
    return text[:start] + "".join(words) + text[end:]


@pytest.mark.filterwarnings("ignore::femcrowd.FemcrowdWarning")
@pytest.mark.parametrize("seeds", [range(4), pytest.param(range(4, 250), marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", ["wkt", "svg", "outline", "walls"])
def test_mutations_end_in_a_plan_or_a_refusal(tmp_path, kind, seeds):
    for seed in seeds:
        path = sample(kind, tmp_path, seed)
        path.write_text(mutated(path.read_text(), random.Random(seed)))
        try:
            plan = fc.read_plan(path)
        except fc.InputError as error:
            assert str(error).startswith(f"{path}: "), seed
            continue
        assert plan.floor.is_valid, seed
        with contextlib.suppress(fc.InputError):
            size = max(1, plan.floor.length / 100)
            assert lay_out(plan, Sizing(plan, size, None, 0.25), None).area > 0, seed
