"""CAD drawings in DXF, read through ezdxf."""

import io
import logging
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import shapely

from femcrowd import files
from femcrowd.errors import InputError, note
from femcrowd.plans import linework
from femcrowd.plans.readers.drawing import Drawing, Layer, Source

MOST_ENTITIES = 1_000_000  # once blocks are expanded
_SAGITTA = 0.002  # m; how far a chord may stray from its curve
_CURVES = {"LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE"}
_PATCHES = {"SOLID", "TRACE", "3DFACE"}
_LABELS = {"TEXT", "MTEXT", "ATTRIB", "ATTDEF", "POINT", "DIMENSION", "LEADER", "MULTILEADER"}
_BINARY = b"AutoCAD Binary DXF"
_STOREY = 2.0  # m

Placed = tuple[Any, Any]  # an entity, and the matrix from its block to the world

logging.getLogger("ezdxf").addHandler(logging.NullHandler())


def read_dxf(source: Source) -> Drawing:
    """The linework of a drawing's model space."""
    document = _load(source.data)
    stated = _stated_unit(document)
    try:
        drawn = _by_layer(document)
    except (ArithmeticError, AttributeError, KeyError, RecursionError, TypeError) as error:
        raise InputError(
            f"a block or layout is broken ({error}); save the drawing again"
        ) from error
    hidden = {e.dxf.name.casefold() for e in document.layers if e.is_off() or e.is_frozen()}
    layers = [
        Layer(name, hidden=name.casefold() in hidden, anonymous=name == "0") for name in drawn
    ]
    for layer in layers:
        _fill(layer, drawn[layer.name], source.unit or stated or 1.0)
    return Drawing(layers, stated, drafted=True)


def _load(data: bytes) -> Any:
    import ezdxf  # slow to import
    from ezdxf.document import Drawing as Document
    from ezdxf.lldxf.tagger import binary_tags_loader

    if re.match(rb"AC10\d\d", data):
        raise InputError("this is a DWG drawing; save it as DXF")
    is_binary = data.startswith(_BINARY)
    text = "" if is_binary else _decode(data)
    if not is_binary and not text.upper().endswith("EOF"):
        raise InputError("not a whole DXF drawing: it does not end with EOF; save it again")
    try:
        if is_binary:
            return Document.load(binary_tags_loader(data))
        rows = (row.strip() for row in text.split("\n"))
        return ezdxf.read(io.StringIO("\n".join(rows) + "\n"))
    except Exception as error:
        cause = str(error).strip().rstrip(".") or type(error).__name__
        raise InputError(f"not a valid DXF drawing ({cause}); save it again") from error


def _decode(data: bytes) -> str:
    """Unicode, or else the code page that the drawing declares."""
    try:
        return files.decode(data).strip()
    except InputError:
        page = re.search(rb"\$DWGCODEPAGE\s+3\s+ANSI_(\d+)", data, re.IGNORECASE)
        try:
            return files.decode(data.decode(f"cp{int(page[1])}").encode() if page else data).strip()
        except (LookupError, UnicodeDecodeError):
            raise InputError("its text is not in its own code page; save it again") from None


def _stated_unit(document: Any) -> float | None:
    from ezdxf import units

    code = document.header.get("$INSUNITS", 0) if document.dxfversion > "AC1009" else 0
    if code == 21:  # the US survey foot
        return 1200 / 3937
    known = isinstance(code, int) and 0 < code < len(units.METER_FACTOR)
    per_metre = units.METER_FACTOR[code] if known else None
    return float(f"{1 / per_metre:.8g}") if per_metre else None


def _by_layer(document: Any) -> dict[str, list[Placed]]:
    """The entities of each layer, with blocks expanded. Layer names ignore case."""
    from ezdxf.lldxf.encoding import decode_dxf_unicode
    from ezdxf.math import Matrix44

    if _count(document, document.modelspace(), {}) > MOST_ENTITIES:
        raise InputError(
            f"with its blocks expanded the drawing has over {MOST_ENTITIES:,} entities, which is "
            "the limit; export only the layers of the plan"
        )
    spellings: dict[str, str] = {}
    drawn: dict[str, list[Placed]] = {}
    for layer, entity in _expanded(document.modelspace(), "0", Matrix44()):
        name = decode_dxf_unicode(layer)
        drawn.setdefault(spellings.setdefault(name.casefold(), name), []).append(entity)
    return drawn


def _count(document: Any, entities: Iterable[Any], sizes: dict[str, int | None]) -> int:
    total = 0
    for entity in entities:
        total += 1
        if entity.dxftype() != "INSERT":
            continue
        name = entity.dxf.name
        if name not in sizes:
            block = document.blocks.get(name)
            if block is None:
                raise InputError(f"block {name!r} is used but not defined; save the drawing again")
            if block.block.is_xref:
                note(f"left out the external reference {name!r}; bind it into the drawing")
            sizes[name] = None
            sizes[name] = _count(document, block, sizes)
        size = sizes[name]
        if size is None:
            raise InputError(f"block {name!r} holds itself; mend the drawing")
        total += entity.mcount * (size + 1)
    return total


def _expanded(entities: Iterable[Any], parent: str, outer: Any) -> Iterator[tuple[str, Placed]]:
    """Matrices are multiplied here, since ezdxf does not scale the spacing of a nested array."""
    for entity in entities:
        layer = entity.dxf.layer if entity.dxf.is_supported("layer") else "0"
        layer = parent if layer == "0" else layer  # a block's layer 0 is that of its reference
        if entity.dxftype() == "INSERT":
            for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield from _expanded(entity.block(), layer, copy.matrix44() @ outer)
        elif entity.dxftype() == "MLINE":
            yield from _expanded(entity.virtual_entities(), layer, outer)
        elif entity.dxftype() not in _LABELS:
            yield layer, (entity, outer)


def _fill(layer: Layer, entities: list[Placed], scale: float) -> None:
    shapes, heights, wide, unread = layer.shapes, [], [], layer.unread
    for entity, matrix in entities:
        kind = entity.dxftype()
        is_mesh = kind == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh)
        if is_mesh or kind not in {*_CURVES, *_PATCHES, "HATCH", "MPOLYGON"}:
            unread[kind] += 1
            continue
        try:
            curves = _flattened(entity, matrix, _SAGITTA / scale)
        except Exception:
            unread[f"broken {kind}"] += 1
            continue
        if kind in ("LWPOLYLINE", "POLYLINE") and entity.has_width:
            wide += [shapely.points(scale * curve[0, :2]) for curve in curves]
        heights += [scale * curve[0, 2] for curve in curves]
        if kind in ("HATCH", "MPOLYGON"):
            rings = [shapely.linearrings(curve[:, :2]) for curve in curves if len(curve) > 3]
            area = shapely.build_area(shapely.union_all(rings))
            shapes += [part for part in shapely.get_parts(area) if part.area]
        else:
            shapes += [shapely.linestrings(curve[:, :2]) for curve in curves]
    if wide:
        layer.remarks.append(
            f"took {linework.counted(wide, 'wide polyline')} of {layer} by the centre line, "
            f"{linework.first(wide)}; draw the outline of a thick wall"
        )
    if heights and np.ptp(heights) > _STOREY:
        layer.remarks.append(
            f"{layer} spans {np.ptp(heights):.3g} m in height, and was flattened to one level"
        )


def _flattened(entity: Any, matrix: Any, sagitta: float) -> list[np.ndarray]:
    """The entity's curves as points in world coordinates, each of shape (n, 3)."""
    from ezdxf import path

    kind = entity.dxftype()
    paths = path.from_hatch(entity) if kind in ("HATCH", "MPOLYGON") else [path.make_path(entity)]
    curves = []
    for curve in (drawn.transform(matrix) for drawn in paths):
        corners = np.array([point.xyz for point in curve.control_vertices()]).reshape(-1, 3)
        if not (abs(corners) < 1e15).all():
            raise ValueError("a coordinate is not a finite number")
        if len(corners) > 1:
            tolerance = max(sagitta, 1e-6 * np.ptp(corners, axis=0).max())
            steps = curve.flattening(tolerance, segments=4 if kind == "SPLINE" else 2)
            points = np.array([point.xyz for point in steps])
            if curve.is_closed:
                points[-1] = points[0]
            curves.append(points)
    return curves
