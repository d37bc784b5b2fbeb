"""The XDMF index through which ParaView finds a result's arrays."""

from collections.abc import Mapping
from xml.sax.saxutils import quoteattr

from femcrowd.results.fields import LEVEL, is_on_points
from femcrowd.results.records import Entry

HEAD = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<Xdmf Version="2.0">\n<Domain>\n'
    '<Grid Name="flow" GridType="Collection" CollectionType="Temporal">\n'
)
TAIL = "</Grid>\n</Domain>\n</Xdmf>\n"


def mesh_xml(file: str, entries: Mapping[str, Entry]) -> str:
    """The topology and geometry, which every frame repeats."""
    triangles = entries["triangles"]
    kind = {3: "Triangle", 6: "Triangle_6"}[triangles.shape[1]]
    return (
        f'<Topology TopologyType="{kind}" NumberOfElements="{triangles.shape[0]}">'
        f"{_data_item(file, triangles)}</Topology>\n"
        f'<Geometry GeometryType="XYZ">{_data_item(file, entries["points"])}</Geometry>\n'
    )


def level_xml(file: str, entries: Mapping[str, Entry]) -> str:
    """The level of each cell, if the mesh is a building."""
    return _attribute(LEVEL, "Cell", file, entries[LEVEL]) if LEVEL in entries else ""


def frame_xml(time: float, mesh: str, file: str, fields: Mapping[str, Entry]) -> str:
    """One time step."""
    attributes = "".join(
        _attribute(name, "Node" if is_on_points(name) else "Cell", file, entry)
        for name, entry in fields.items()
    )
    return _grid("floor", time, mesh + attributes)


def walkers_xml(time: float, file: str, entries: Mapping[str, Entry]) -> str:
    """The people of one time step, as points."""
    vertices = entries["vertex"]
    cells = _data_item(file, vertices) if vertices.shape[0] else ""
    points = (
        f'<Topology TopologyType="Polyvertex" NumberOfElements="{vertices.shape[0]}" '
        f'NodesPerElement="1">{cells}</Topology>\n'
        f'<Geometry GeometryType="XYZ">{_data_item(file, entries["position"])}</Geometry>\n'
    )
    attributes = "".join(
        _attribute(name, "Node", file, entry)
        for name, entry in entries.items()
        if name not in ("vertex", "position")
    )
    return _grid("walkers", time, points + attributes)


def _grid(name: str, time: float, content: str) -> str:
    return (
        f'<Grid Name="{name}" GridType="Uniform">\n<Time Value="{float(time)!r}"/>\n'
        f"{content}</Grid>\n"
    )


def _attribute(name: str, centre: str, file: str, entry: Entry) -> str:
    return (
        f"<Attribute Name={quoteattr(name)} "
        f'AttributeType="{"Vector" if len(entry.shape) == 2 else "Scalar"}" '
        f'Center="{centre}">{_data_item(file, entry)}</Attribute>\n'
    )


def _data_item(file: str, entry: Entry) -> str:
    kind = "Float" if "f" in entry.dtype else "Int"
    return (
        f'<DataItem Dimensions="{" ".join(map(str, entry.shape))}" NumberType="{kind}" '
        f'Precision="{entry.dtype[-1]}" Format="Binary" Endian="Little" Seek="{entry.offset}">'
        f"{file}</DataItem>"
    )
