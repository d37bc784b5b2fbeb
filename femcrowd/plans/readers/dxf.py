"""CAD drawings in DXF, read through ezdxf."""

import io
import logging
import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import shapely
import shapely.affinity

from femcrowd import files
from femcrowd.arrays import Floats
from femcrowd.errors import InputError, note
from femcrowd.plans.readers import curves
from femcrowd.plans.readers.drawing import Drawing, Layer, Source
from femcrowd.plans.readers.dxf_entities import Curves, curves_of

_LABELS = re.compile(
    r".*(DIMENSION|LEADER|TEXT|TABLE)|ATTRIB|ATTDEF|POINT|TOLERANCE|XLINE|RAY|VIEWPORT|WIPEOUT"
)
_BINARY = b"AutoCAD Binary DXF"
_STOREY = 2.0  # m

logging.getLogger("ezdxf").addHandler(logging.NullHandler())


class _Reference(NamedTuple):
    """What a block's entities inherit from the references that lead to it."""

    matrix: Floats  # (4, 4), from the block to the world, for rows of points
    layer: str = "0"
    block: str = ""
    hidden: bool = False
    clip: shapely.Geometry | None = None


def read_dxf(source: Source) -> Drawing:
    """The linework of a drawing's model space."""
    document = _load(source.data)
    stated = _stated_unit(document)
    try:
        space = document.modelspace()
        curves.require_within(_count(document, space, {})[0], curves.MOST_SHAPES, "entities")
        sheet = _Sheet(document, source.unit or stated or 1.0)
        with np.errstate(all="ignore"):
            sheet.draw(space, _Reference(np.eye(4)))
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"a block or layout is broken ({error}); save the drawing again"
        ) from error
    return Drawing(sheet.finished(), stated, drafted=True)


def _load(data: bytes) -> Any:
    import ezdxf  # slow to import
    from ezdxf.document import Drawing as Document
    from ezdxf.lldxf.tagger import binary_tags_loader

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


def _count(
    document: Any, entities: Iterable[Any], known: dict[str, tuple[int, int] | None], above: int = 0
) -> tuple[int, int]:
    """How many entities there are with all blocks expanded, and how deep the blocks go."""
    total = depth = 0
    for entity in entities:
        total += 1
        if entity.dxftype() != "INSERT":
            continue
        name = entity.dxf.name
        curves.require_within(above + 1, curves.DEEPEST_BLOCKS, "levels of blocks")
        if name not in known:
            block = document.blocks.get(name)
            if block is None:
                raise InputError(f"block {name!r} is used but not defined; save the drawing again")
            if block.block.is_xref:
                note(f"left out the external reference {name!r}; bind it into the drawing")
            known[name] = None
            known[name] = _count(document, block, known, above + 1)
        if (inner := known[name]) is None:
            raise InputError(f"block {name!r} holds itself; mend the drawing")
        total, depth = total + max(entity.mcount, 1) * (inner[0] + 1), max(depth, inner[1] + 1)
    curves.require_within(depth, curves.DEEPEST_BLOCKS, "levels of blocks")
    return total, depth


class _Sheet:
    """Gathers the shapes of each layer, as a CAD program shows them. Layer names ignore case."""

    def __init__(self, document: Any, unit: float) -> None:
        self._unit, self._points = unit, 0
        self._frozen = {e.dxf.name.casefold() for e in document.layers if e.is_frozen()}
        self._hidden = self._frozen | {e.dxf.name.casefold() for e in document.layers if e.is_off()}
        self._spellings: dict[str, str] = {}
        self._layers: dict[tuple[str, str, bool], Layer] = {}
        self._heights: dict[Layer, set[float]] = {}
        self._flattened: dict[tuple[Any, int], Curves | None] = {}

    def finished(self) -> list[Layer]:
        for layer, heights in self._heights.items():
            if (span := self._unit * (max(heights) - min(heights))) > _STOREY:
                layer.remarks.append(
                    f"{layer} spans {span:.3g} m in height, and was flattened to one level"
                )
        return list(self._layers.values())

    def draw(self, entities: Iterable[Any], outer: _Reference) -> None:
        stretch = math.ceil(math.log2(np.linalg.norm(outer.matrix[:3, :3], 2) or 1.0) - 1e-9)
        for entity in entities:
            kind, dxf = entity.dxftype(), entity.dxf
            own = dxf.layer if dxf.is_supported("layer") else "0"
            # A block's layer 0 is that of its reference.
            inner = outer if own == "0" else outer._replace(layer=own, block="")
            is_invisible = dxf.is_supported("invisible") and dxf.invisible
            if is_invisible or inner.layer.casefold() in self._frozen:
                inner = inner._replace(hidden=True)
            if kind == "INSERT":
                self._insert(entity, inner)
            elif kind == "MLINE":
                self.draw(entity.virtual_entities(), inner)
            elif not _LABELS.fullmatch(kind):
                self._add(entity, inner, stretch)

    def _insert(self, entity: Any, outer: _Reference) -> None:
        """Matrices are multiplied here, since ezdxf does not scale a nested array's spacing."""
        window = _clipping(entity)
        for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
            matrix = np.reshape(list(copy.matrix44()), (4, 4)) @ outer.matrix
            if not (abs(matrix) < 1e15).all():
                raise ValueError(f"{entity.dxf.name!r} is at no finite place")
            clip = outer.clip
            if window is not None:
                turn = [*matrix[:2, :2].T.ravel(), *matrix[3, :2]]
                clip = shapely.make_valid(shapely.affinity.affine_transform(window, turn))
                clip = clip if outer.clip is None else clip & outer.clip
            block = outer.block or entity.dxf.name
            self.draw(entity.block(), outer._replace(matrix=matrix, block=block, clip=clip))

    def _add(self, entity: Any, place: _Reference, stretch: int) -> None:
        layer = self._layer(place)
        try:
            if (entity, stretch) not in self._flattened:
                sagitta = curves.SAGITTA / self._unit / 2.0**stretch
                self._flattened[entity, stretch] = curves_of(entity, sagitta)
        except Exception:
            layer.unread[f"broken {entity.dxftype()}"] += 1
            return
        if (drawn := self._flattened[entity, stretch]) is None:
            layer.unread[entity.dxftype()] += 1
            return
        self._points += sum(map(len, drawn.points))
        curves.require_within(self._points, curves.MOST_POINTS, "points")
        moved = [points @ place.matrix[:3, :3] + place.matrix[3, :3] for points in drawn.points]
        if drawn.is_hatch:
            shapes = curves.filled(moved)
        else:
            shapes = [shapely.linestrings(points[:, :2]) for points in moved]
        if place.clip is not None:
            shapes = [part for shape in shapes for part in _clipped(shape, place.clip)]
        if shapes:
            self._heights.setdefault(layer, set()).add(moved[0][0, 2])
        layer.shapes += shapes
        if drawn.width > 0:
            half = drawn.width / 2 * abs(np.linalg.det(place.matrix[:2, :2])) ** 0.5
            bands = shapely.buffer(shapes, half, cap_style="flat", join_style="mitre")
            layer.bands += list(bands[shapely.area(bands) > 0])

    def _layer(self, place: _Reference) -> Layer:
        key = (place.layer, place.block, place.hidden)
        if key not in self._layers:
            from ezdxf.lldxf.encoding import decode_dxf_unicode

            name = decode_dxf_unicode(place.layer)
            self._layers[key] = Layer(
                self._spellings.setdefault(name.casefold(), name),
                hidden=place.hidden or place.layer.casefold() in self._hidden,
                anonymous=name == "0",
                block=decode_dxf_unicode(place.block),
            )
        return self._layers[key]


def _clipping(reference: Any) -> shapely.Geometry | None:
    """The part of its block that a reference shows (XCLIP)."""
    from ezdxf.xclip import XClip

    if not reference.has_extension_dict or not (clip := XClip(reference)).is_clipping_enabled:
        return None
    path = clip.get_block_clipping_path()
    if len(corners := [(point.x, point.y) for point in path.inner_polygon()]) < 3:
        return None
    inner = shapely.make_valid(shapely.Polygon(corners))
    return inner.envelope.buffer(1e4 * inner.length) - inner if path.is_inverted_clip else inner


def _clipped(shape: shapely.Geometry, clip: shapely.Geometry) -> list[shapely.Geometry]:
    """A closed outline stays closed along the clip."""
    if clip.covers(shape):
        return [shape]
    is_ring = not shape.area and shape.is_ring and shapely.get_num_points(shape) > 3
    whole = shapely.Polygon(shape.coords) if is_ring else shape
    parts = shapely.get_parts(whole & clip)
    parts = parts[(shapely.get_dimensions(parts) == shapely.get_dimensions(whole))]
    parts = parts[~shapely.is_empty(parts)]
    return [shapely.LineString(r) for r in shapely.get_rings(parts)] if is_ring else list(parts)
