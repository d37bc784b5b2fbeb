"""Small files of each format that holds a building."""

import json

import numpy as np
import pyproj
import shapely
from floors import box

_LOCAL = pyproj.Proj(proj="aeqd", lon_0=11.5, lat_0=48.1, ellps="WGS84")


def turned(points, degrees):
    angle = np.radians(degrees)
    return np.array(points, float) @ [
        [np.cos(angle), np.sin(angle)],
        [-np.sin(angle), np.cos(angle)],
    ]


def geojson(features, degrees=0):
    """`features` are (points in metres, tags). One point is a Point, and four or more a Polygon."""
    entries = []
    for points, tags in features:
        places = np.column_stack(_LOCAL(*turned(points, degrees).T, inverse=True)).round(10)
        kind = {1: shapely.Point, 2: shapely.LineString, 3: shapely.LineString}
        shape = kind.get(len(points), shapely.Polygon)(places)
        entries.append({"type": "Feature", "properties": tags, "geometry": shape.__geo_interface__})
    return json.dumps({"type": "FeatureCollection", "features": entries})


def osm_xml(features):
    rows, count = [], 0
    for points, tags in features:
        own = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        numbers = range(count + 1, (count := count + len(points)) + 1)
        for number, point in zip(numbers, points, strict=True):
            lon, lat = _LOCAL(*point, inverse=True)
            inner = own * (len(points) == 1)
            rows.append(f'<node id="{number}" lon="{lon:.10f}" lat="{lat:.10f}">{inner}</node>')
        if len(points) > 1:
            stops = "".join(f'<nd ref="{n}"/>' for n in [*numbers, *numbers[: len(points) > 3]])
            rows.append(f'<way id="{count}">{stops}{own}</way>')
    return '<?xml version="1.0"?>\n<osm version="0.6">\n' + "\n".join(rows) + "\n</osm>"


STEPS = {"highway": "steps", "level": "0;1", "incline": "up", "width": "2"}
MALL = [
    (box(0, 0, 20, 10), {"indoor": "corridor", "level": "0"}),
    (box(0, 10, 8, 15), {"indoor": "room", "level": "0", "name": "shop"}),
    ([(4, 10)], {"door": "hinged", "width": "120 cm", "level": "0"}),
    ([(0, 5)], {"entrance": "main", "width": "2,5", "level": "0"}),
    (box(0, 0, 20, 6), {"indoor": "area", "level": "1", "name": "gallery"}),
    ([(8, 3), (14, 3)], STEPS),
    ([(-30, -5), (90, -5)], {"highway": "residential", "name": "High Street"}),
]


def wrld_floor(*more):
    """10 m by 8 m, less a wall of 0.2 m with a door and a window, and with a well of 3 m by 5 m."""
    parts = [
        (box(0, 0, 10, 8), "building_outline"),
        (box(3, 0, 3.2, 1), "wall"),
        (box(3, 1, 3.2, 2), "door"),
        (box(3, 2, 3.2, 6), "wall"),
        (box(3, 6, 3.2, 8), "window"),
        (box(0, 3, 3, 8), "stairs"),
        *more,
    ]
    return geojson([(points, {"type": kind, "name": None}) for points, kind in parts])


def vadere(**spawner):
    def rectangle(x, y, width, height):
        return {"type": "RECTANGLE", "x": x, "y": y, "width": width, "height": height}

    triangle = {
        "type": "POLYGON",
        "points": [{"x": x, "y": y} for x, y in [(6, 2), (8, 2), (6, 5)]],
    }
    topography = {
        "attributes": {"bounds": rectangle(0, 0, 13, 7), "boundingBoxWidth": 0.5, "bounded": True},
        "obstacles": [{"id": 1, "shape": triangle}],
        "targets": [{"id": 7, "shape": rectangle(11, 1, 1, 4), "absorber": {"enabled": True}}],
        "sources": [{"id": 2, "shape": rectangle(1, 1, 2, 4), "targetIds": [7], **spawner}],
    }
    return json.dumps({"name": "hall", "scenario": {"topography": topography}}, indent=1)


def jpscore(kind="stair", degrees=0):
    """A platform of 10 m by 6 m with a pillar, and two flights of 4 m by 2 m up to an exit.

    A wall with a door of 2 m parts the platform.
    """

    def vertices(*points):
        return "".join(f'<vertex px="{x:.4f}" py="{y:.4f}"/>' for x, y in turned(points, degrees))

    def subroom(number, slope, height, *walls, more=""):
        a, b = turned([slope, 0], degrees)
        own = kind if slope else "subroom"
        rims = "\n".join(f"<polygon>{vertices(*wall)}</polygon>" for wall in walls)
        return (
            f'<subroom id="{number}" class="{own}" A_x="{a}" B_y="{b}" C_z="{height}">\n'
            f"{rims}{more}</subroom>\n"
        )

    def door(tag, sides, x, low=2, high=4):
        return f'<{tag} id="{x}" {sides}>{vertices((x, low), (x, high))}</{tag}>\n'

    def flight(number, start, stop, slope, height):
        return subroom(number, slope, height, *([(start, y), (stop, y)] for y in (2, 4)))

    pillar = f"<obstacle><polygon>{vertices(*box(1, 1, 2, 2))}</polygon></obstacle>"
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<geometry version="0.8" unit="m"><rooms>\n'
        '<room id="0" caption="platform">\n'
        + subroom(0, 0, 0, [(5, 2), (5, 0), (0, 0), (0, 6), (5, 6), (5, 4.002)], more=pillar)
        + subroom(1, 0, 0, [(5, 2), (5, 0), (10, 0), (10, 2)], [(5, 4), (5, 6), (10, 6), (10, 4)])
        + "<crossings>"
        + door("crossing", 'subroom1_id="0" subroom2_id="1"', 5)
        + '</crossings></room>\n<room id="1" caption="north">\n'
        + flight(0, 10, 14, 0.5, -5)
        + flight(1, 14, 16, 0, 2)
        + flight(2, 16, 20, 0.5, -6)
        + "<crossings>"
        + door("crossing", 'subroom1_id="0" subroom2_id="1"', 14)
        + door("crossing", 'subroom1_id="1" subroom2_id="2"', 16)
        + "</crossings></room></rooms>\n<transitions>"
        + door("transition", 'room1_id="0" subroom1_id="1" room2_id="1" subroom2_id="0"', 10)
        + door("transition", 'room1_id="1" subroom1_id="2" room2_id="-1" subroom2_id="-1"', 20)
        + "</transitions></geometry>"
    )


def dog_leg():
    """The outlines of the treads of two flights 1 m wide and a landing, from (5, 0) to (5, 2.1)."""
    up = [box(5 + 0.28 * n, 0, 5.3 + 0.28 * n, 1) for n in range(8)]
    on = [box(6.94 - 0.28 * n, 1.1, 7.24 - 0.28 * n, 2.1) for n in range(8)]
    return [*up, box(7.24, 0, 8.3, 2.1), *on]


def ifc(schema="IFC4", degrees=0, with_spaces=True):
    """In millimetres: two storeys of 9 m by 5 m with a roof, two doors and a dog-leg stair.

    On the ground a wall of 0.2 m at x = 3 parts the office from the hall.
    """
    import ifcopenshell

    model = ifcopenshell.file(schema=schema)

    def point(*place):
        return model.createIfcCartesianPoint([1000.0 * float(n) for n in place])

    def frame(x=0, y=0, z=0, angle=0):
        axis = model.createIfcDirection([*turned([1, 0], angle).tolist(), 0.0])
        return model.createIfcAxis2Placement3D(point(x, y, z), up, axis)

    def made(kind, name=None, solids=(), z=0, angle=0, **keys):
        items = []
        for outline, low, high in solids:
            corners = [point(*corner) for corner in turned(outline, -angle)]
            rim = model.createIfcPolyline([*corners, corners[0]])
            profile = model.createIfcArbitraryClosedProfileDef("AREA", None, rim)
            depth = 1000.0 * (high - low)
            items.append(model.createIfcExtrudedAreaSolid(profile, frame(z=low), up, depth))
        if items:
            body = model.createIfcShapeRepresentation(context, "Body", "SweptSolid", items)
            keys["Representation"] = model.createIfcProductDefinitionShape(None, None, [body])
        placement = model.createIfcLocalPlacement(None, frame(z=z, angle=degrees + angle))
        return entity(kind, Name=name, ObjectPlacement=placement, **keys)

    def entity(kind, **keys):
        return model.create_entity(kind, GlobalId=f"{model.get_max_id():022d}", **keys)

    up = model.createIfcDirection([0.0, 0.0, 1.0])
    context = model.createIfcGeometricRepresentationContext(None, "Model", 3, 1e-5, frame())
    units = model.createIfcUnitAssignment(
        [model.createIfcSIUnit(None, "LENGTHUNIT", "MILLI", "METRE")]
    )
    entity("IfcProject", Name="house", RepresentationContexts=[context], UnitsInContext=units)
    rooms = {
        ("ground", 0): {"office": box(0, 0, 3, 5), "hall": box(3.2, 0, 9, 5)},
        ("first", 3): {"loft": box(0, 0, 9, 5)},
        ("roof", 6): {"terrace": box(0, 0, 9, 5)},
    }
    for (name, z), own in rooms.items():
        storey = made("IfcBuildingStorey", name, z=z)
        made("IfcSlab", solids=[(box(0, 0, 9, 5), -0.2, 0)], z=z)
        if with_spaces:
            spaces = [made("IfcSpace", n, [(rim, 0, 2.7)], z) for n, rim in own.items()]
            entity("IfcRelAggregates", RelatingObject=storey, RelatedObjects=spaces)
    wall = made("IfcWall", solids=[(box(3, 0, 3.2, 5), 0, 2.8)], angle=90)
    opening = made("IfcOpeningElement", solids=[(box(2.5, 3, 3.7, 4), 0, 2)])
    entity("IfcRelVoidsElement", RelatingBuildingElement=wall, RelatedOpeningElement=opening)
    made("IfcDoor", solids=[(box(-0.2, 1, 0, 2.5), 0, 2)], angle=90)
    made("IfcDoor", solids=[(box(-0.2, 1, 0, 2), 0, 2)], z=3, angle=90)
    made("IfcColumn", solids=[(box(1, 3.5, 1.5, 4), 0, 2.8)])
    treads = [(rim, (n - 1) / 6, n / 6) for n, rim in enumerate(dog_leg(), 1)]
    made("IfcStair", "main stair", treads)
    return model.to_string()


def save(folder, text, name="map.geojson"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def wrld(saved, name="up.geojson"):
    jambs = [(box(9.8, y, 10, y + 1), "wall") for y in (2, 5)]
    saved(wrld_floor((box(9.8, 3, 10, 5), "door"), *jambs), "down.geojson")
    saved(wrld_floor((box(5, 2, 7, 4), "floor_opening")), "up.geojson")
    floors = [
        {"name": "1", "z_order": 1, "filename": name},
        {"name": "G", "z_order": 0, "filename": "down.geojson"},
    ]
    return saved(json.dumps({"levels": floors}), "main.json")


SAMPLES = {
    "a.geojson": lambda: geojson(MALL),
    "a.osm": lambda: osm_xml(MALL),
    "a.xml": jpscore,
    "a.scenario": lambda: vadere(spawnNumber=9, startTime=0, endTime=5),
    "up.geojson": wrld_floor,
    "a.ifc": ifc,
}
