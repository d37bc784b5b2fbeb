"""Plans in SVG."""

import math

import pytest
import shapely
from test_plan_files import read, sizes

import femcrowd as fc

BAR = '<path d="m 10,190 h 100"/>'
HALL = '<rect x="20" y="30" width="200" height="100"/>'


def layer(name, content, more=""):
    return f'<g inkscape:groupmode="layer" id="layer1" inkscape:label="{name}" {more}>{content}</g>'


def save(folder, *content, page='width="300mm" height="200mm" viewBox="0 0 300 200"'):
    """A unit is 0.1 m, given the bar."""
    text = f'<svg {page} style="fill:none;stroke:#000">{"".join(content)}</svg>'
    (folder / "a.svg").write_text(text, encoding="utf-8")
    return folder / "a.svg"


def test_a_tracing_has_its_names_its_scale_and_y_up(tmp_path):
    exits = (
        '<path inkscape:label="north" d="M 50,30 H 70"/><line x1="220" y1="50" x2="220" y2="60"/>'
    )
    path = save(
        tmp_path,
        layer("scan", '<image xlink:href="scan.png" width="300" height="200"/>'),
        layer("walls", HALL),
        layer("exits", exits),
        layer("obstacles", '<circle cx="100" cy="80" r="10"/>', 'style="display:none"'),
        layer("scale 10 m", BAR + "<text>10 m</text>"),
    )
    plan, notes = read(path)
    assert plan.floor.bounds == pytest.approx((2, 7, 22, 17))
    assert plan.floor.area == pytest.approx(200)
    assert sizes(plan) == pytest.approx({"north": 2, "exits": 1})
    assert plan.lines["north"].bounds == pytest.approx((5, 17, 7, 17))
    assert plan.exits == ["north", "exits"]
    assert "hidden on 'obstacles'" in notes


@pytest.mark.parametrize(
    ("shape", "area", "middle"),
    [
        ('<ellipse cx="100" cy="80" rx="20" ry="10"/>', 2 * math.pi, (10, 12)),
        ('<rect x="80" y="60" width="40" height="40" rx="10"/>', 12 + math.pi, (10, 12)),
        ('<path d="M80 80a20 20 0 1 0 40. 0\n 20 20 0 10-40 0z"/>', 4 * math.pi, (10, 12)),
        ('<path d="M80 80Q100 20 120 80Z"/>', 8, (10, 13.2)),  # Archimedes: 2/3 of 4 m by 3 m
        (
            '<polygon points="0,0 10,0 10,10 0,10" transform="translate(90,70) scale(2)"/>',
            4,
            (10, 12),
        ),
        ('<use href="#s" x="50" transform="rotate(90 50 50) matrix(1 0 0 1 0 -50)"/>', 0.5, None),
        (
            '<g transform="translate(50 50)"><use xlink:href="#y" width="20" height="20"/></g>',
            4,
            (6, 14),
        ),
        ('<path class="full" d="M80 60h40v40h-40zM90 70h20v20h-20z"/>', 12, (10, 12)),
    ],
)
def test_shapes_transforms_and_clones(tmp_path, shape, area, middle):
    known = (
        '<style>/* a */ .full{fill:red}</style><defs><path id="s" d="M0 0h10v10z"/></defs>'
        '<symbol id="y" viewBox="0 0 1 1"><rect width="1" height="1"/></symbol>'
    )
    path = save(
        tmp_path, known, layer("floor", HALL), layer("zones", shape), layer("Scale 1:100", "")
    )
    zone = read(path)[0].zones["zones"]
    assert zone.area == pytest.approx(area, rel=2e-3)
    assert zone.centroid.coords[0] == pytest.approx(middle or (15 - 1 / 3, 15 - 2 / 3), abs=2e-3)


def test_an_export_without_names_is_read_by_colour_and_by_its_walls(tmp_path):
    walls = '<path d="M100 30H20V130H220V30H109"/><path d="M100 30v9a9 9 0 0 0 9-9"/>'
    path = save(
        tmp_path,
        walls,
        '<path stroke="#0F0" d="M0 80H300M120 0V200"/>',
        page='viewBox="0 0 300 200"',
    )
    with pytest.raises(fc.InputError, match=r"no scale.*300 units"):
        fc.read_plan(path)
    with pytest.raises(fc.InputError, match=r"'#000'.*1 door swing"):
        fc.read_plan(path, units=0.1)
    plan, _ = read(path, units=0.1, layers={"walls": "#000"})
    assert (plan.floor.area, plan.walls) == (pytest.approx(200, abs=0.02), [])
    assert (
        shapely.hausdorff_distance(plan.lines["exit"], shapely.LineString([(10, 17), (10.9, 17)]))
        < 0.01
    )


def test_illustrator_names_its_groups_and_has_a_doctype(tmp_path):
    path = save(tmp_path, f'<g id="Floor_1_">{HALL}</g><g id="scale_x20_500_x20_cm">{BAR}</g>')
    doctype = '<!DOCTYPE svg PUBLIC "a" "svg11.dtd" [<!ENTITY ns_svg "b">]>'
    path.write_text(doctype + path.read_text().replace("<svg", '<svg xmlns="&ns_svg;"'))
    assert read(path)[0].floor.area == pytest.approx(50)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('<g id="a"><use href="#a"/></g>', "clone of itself"),
        (
            "".join(f'<g id="n{n}">' + f'<use href="#n{n + 1}"/>' * 9 + "</g>" for n in range(9)),
            "limit",
        ),
        (layer("floor", '<path d="M0 0 L 5"/>' + HALL), "1 broken <path>"),
        (layer("floor", HALL + '<use href="other.svg#a"/>'), "outside the file"),
        (layer("floor", HALL) + layer("scale 20 m", BAR), "scales disagree"),
        ('<image href="scan.png"/>', "holds no lines"),
    ],
    ids=range(6),
)
def test_refusals(tmp_path, content, cause):
    with pytest.raises(fc.InputError, match=cause):
        read(save(tmp_path, content, layer("scale 10 m", BAR)))


def test_a_layer_takes_its_labelled_parts_along_and_exits_may_miss_the_wall(tmp_path):
    stalls = '<rect x="30" y="40" width="10" height="10"/>'
    stalls += '<rect id="kiosk" x="50" y="40" width="20" height="10"/>'
    door = '<path id="exit" d="M220.8 50 219.4 70"/>'
    path = save(tmp_path, layer("floor", HALL), layer("market", stalls), door)
    plan, notes = read(path, units=0.1, layers={"holes": "market"})
    assert (plan.floor.area, plan.exits) == (pytest.approx(197), ["exit"])
    assert plan.lines["exit"].bounds == pytest.approx((22, 13, 22, 15))
    assert "by up to 80 mm" in notes
