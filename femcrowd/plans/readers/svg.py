"""Drawings in SVG, as traced in Inkscape or exported from other programs."""

import re
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from femcrowd.arrays import Floats
from femcrowd.errors import InputError, note
from femcrowd.plans.readers import curves, svg_elements
from femcrowd.plans.readers.drawing import Drawing, Layer, Source
from femcrowd.plans.readers.safe_xml import parse_xml
from femcrowd.plans.readers.svg_elements import NUMBER, length, numbers
from femcrowd.plans.units import METRES

_GROUPS = ("svg", "g", "a", "switch")
_TAGS = (
    "svg|g|group|layer|ebene|calque|capa|use|surface|figure|axes|patch|xmlid|line2d|"
    + "|".join(svg_elements.SHAPES)
)
_AUTOMATIC = re.compile(rf"({_TAGS})?[-_ \d]*", re.IGNORECASE)  # names that a program made up
_SCALE = re.compile(
    rf"scale(?:[ _-]?bar)?[\s_:=-]*(?:1\s*:\s*({NUMBER})|({NUMBER})[\s_]*({'|'.join(METRES)}))",
    re.IGNORECASE,
)
_INHERITED = ("fill", "stroke", "visibility")
_PIXEL = 0.0254 / 96  # m
_LEAST_TRUE_SIZE = 3.0  # m; a page this large is no sheet of paper


class _Context(NamedTuple):
    """What an element inherits."""

    matrix: Floats
    style: dict[str, str]
    name: str = ""
    layer: str = ""  # the innermost that has a name, or else the outermost group
    hidden: bool = False
    is_clipped: bool = False


def read_svg(source: Source) -> Drawing:
    """The linework in the units of the viewBox, with y up from the foot of the page."""
    root = parse_xml(source.data)
    if root.tag != "svg":
        raise InputError(f"not SVG: its root is <{root.tag}>; save it as SVG")
    page = _Page(root)
    layers = page.draw(source.unit)
    unit = source.unit or _stated_unit(layers, page.paper)
    if source.unit is None and unit is not None:
        layers = page.draw(unit)
    layers = [layer for layer in layers if not _scale_of(layer)]
    if not any(layer.shapes for layer in layers):
        raise InputError("it holds no lines; trace the walls on a layer named walls")
    if unit is None:
        raise InputError(
            "the drawing has no scale; draw a line of known length on a layer with a name such "
            f'as "scale 10 m", or give units, the metres in one of the {page.size[0]:.5g} units '
            "across its page"
        )
    return Drawing(layers, unit, drafted=True, traced=True)


def _scale_of(layer: Layer) -> re.Match[str] | None:
    return _SCALE.fullmatch(layer.name) or _SCALE.fullmatch(layer.kind)


def _stated_unit(layers: list[Layer], paper: tuple[float, float]) -> float | None:
    """By a scale bar, by a ratio to the paper, or by a page that has the size of the site."""
    unit_on_paper, page_width = paper
    units = []
    for layer in layers:
        if stated := _scale_of(layer):
            if stated[1]:
                units.append(float(stated[1]) * unit_on_paper)
            elif layer.shapes:
                frame = shapely.oriented_envelope(shapely.GeometryCollection(layer.shapes))
                bar = np.hypot(*np.diff(shapely.get_coordinates(frame), axis=0).T).max(initial=0)
                units.append(float(stated[2]) * METRES[stated[3].lower()] / bar if bar else 0)
    if units and not 0 < max(units) <= 1.02 * min(units) < np.inf:
        raise InputError("its scales disagree or have no length; keep one, or give units")
    if not units and page_width >= _LEAST_TRUE_SIZE:
        note(f"took the page, which is {page_width:.4g} m wide, to have the size of the site")
        return unit_on_paper
    return float(units[0]) if units else None


class _Page:
    """The elements of a file, with their styles.

    Attributes:
        size: of the page, in the drawing's units.
        paper: the metres of paper in one such unit, and in the page's width.
    """

    def __init__(self, root: Element) -> None:
        self._root = root
        self._by_id = {element.get("id"): element for element in root.iter()}
        self._rules: dict[str, dict[str, str]] = {}
        for sheet in root.iter("style"):
            for rule in (sheet.text or "").split("}"):
                selectors, _, declared = rule.partition("{")
                for selector in re.split(r"\*/|;", selectors)[-1].split(","):
                    self._rules.setdefault(selector.strip(), {}).update(_declared(declared))
        box = numbers(root.get("viewBox", ""))
        try:
            width, height = length(root, "width"), length(root, "height")
        except ValueError:
            width = height = 0
        x, y, *self.size = box if len(box) == 4 else [0, 0, width, height]
        self._flip = np.array([[1, 0, -x], [0, -1, y + self.size[1]], [0, 0, 1]])
        fits = [own / size for own, size in zip((width, height), self.size, strict=True) if size]
        is_physical = root.get("width", "").endswith(("mm", "cm", "in"))
        self.paper = _PIXEL * (min(fits, default=1) or 1), _PIXEL * width * is_physical
        self._chords: dict[tuple[Element, float], list[Floats]] = {}
        self._counts: dict[Element, tuple[int, int] | None] = {}
        curves.require_within(self._count(root, 0)[0], curves.MOST_SHAPES, "elements")

    def draw(self, unit: float | None) -> list[Layer]:
        """The layers. Shapes that have no name are gathered by their colour."""
        self._layers: dict[tuple[str, str, bool], Layer] = {}
        self._sagitta, self._points = curves.SAGITTA / unit if unit else np.inf, 0
        with np.errstate(all="ignore"):
            self._visit(self._root, _Context(self._flip, {"fill": "#000000", "stroke": "none"}))
        return list(self._layers.values())

    def _children(self, element: Element) -> list[Element]:
        if element.tag == "use":
            link = element.get("href") or element.get("xlink:href") or ""
            return [self._by_id[link[1:]]] if link[:1] == "#" and link[1:] in self._by_id else []
        if element.tag not in (*_GROUPS, "symbol"):
            return []
        children = [e for e in element if e.tag != "symbol" and not e.get("requiredExtensions")]
        return children[:1] if element.tag == "switch" else children

    def _count(self, element: Element, above: int) -> tuple[int, int]:
        """How many elements there are with all clones made, and how deep they go."""
        curves.require_within(above, 3 * curves.DEEPEST_BLOCKS, "levels of groups and clones")
        if element not in self._counts:
            self._counts[element] = None
            inner = [self._count(child, above + 1) for child in self._children(element)]
            depth = 1 + max((depth for _, depth in inner), default=0)
            curves.require_within(depth, 3 * curves.DEEPEST_BLOCKS, "levels of groups and clones")
            self._counts[element] = 1 + sum(count for count, _ in inner), depth
        if (known := self._counts[element]) is None:
            raise InputError(f"{element.get('id')!r} holds a clone of itself; unlink that")
        return known

    def _visit(self, element: Element, outer: _Context, clone: Element | None = None) -> None:
        if element.tag not in (*_GROUPS, "symbol", "use", *svg_elements.SHAPES):
            return
        style = dict(element.attrib)
        classes = [f".{name}" for name in element.get("class", "").split()]
        for selector in (element.tag, *classes, f"#{element.get('id')}"):
            style |= self._rules.get(selector, {})
        style |= _declared(element.get("style", ""))
        name = "" if element is self._root or clone is not None else _name_of(element)
        inner = _Context(
            outer.matrix,
            outer.style | {k: style[k] for k in _INHERITED if style.get(k, "inherit") != "inherit"},
            name or outer.name,
            name if name and element.get("inkscape:groupmode") == "layer" else outer.layer or name,
            outer.hidden or style.get("display") == "none",
            outer.is_clipped or style.get("clip-path", "none") != "none",
        )
        try:
            inner = inner._replace(matrix=outer.matrix @ self._placement(element, clone))
            lines = self._polylines(element, inner.matrix)
        except Exception:
            self._layer(inner).unread[f"broken <{element.tag}>"] += 1
            return
        self._points += sum(map(len, lines))
        curves.require_within(self._points, curves.MOST_POINTS, "points")
        if lines:
            self._add(lines, inner)
        children = self._children(element)
        if element.tag == "use" and not children:
            self._layer(inner).unread["<use> of something outside the file"] += 1
        elif not children and _SCALE.fullmatch(name):
            self._layer(inner)
        for child in children:
            self._visit(child, inner, element if element.tag == "use" else None)

    def _placement(self, element: Element, clone: Element | None) -> Floats:
        matrix = svg_elements.transform_of(element.get("transform", ""))
        if element.tag in ("use", "svg", "symbol") and element is not self._root:
            matrix = matrix @ [
                [1, 0, length(element, "x")],
                [0, 1, length(element, "y")],
                [0, 0, 1],
            ]
            sized = element if clone is None or clone.get("width") is None else clone
            size = length(sized, "width"), length(sized, "height")
            matrix = matrix @ svg_elements.viewport_of(element, *size)
        return matrix

    def _polylines(self, element: Element, matrix: Floats) -> list[Floats]:
        if element.tag not in svg_elements.SHAPES:
            return []
        sagitta = self._sagitta / np.linalg.norm(matrix[:2, :2], 2)
        key = element, 2.0 ** np.floor(np.log2(sagitta))  # clones share their chords
        if key not in self._chords:
            self._chords[key] = [line for line in svg_elements.polylines_of(*key) if len(line) > 1]
        lines = [line @ matrix[:2, :2].T + matrix[:2, 2] for line in self._chords[key]]
        if not all((abs(line) < 1e15).all() for line in lines):
            raise ValueError("a coordinate is not a finite number")
        return lines

    def _add(self, lines: list[Floats], context: _Context) -> None:
        layer, style = self._layer(context), context.style
        is_closed = style["stroke"] == "none" or all((ln[0] == ln[-1]).all() for ln in lines)
        areas = curves.filled(lines) if style["fill"] != "none" and is_closed else []
        layer.shapes += areas or [
            shapely.remove_repeated_points(shapely.linestrings(line)) for line in lines
        ]
        if context.is_clipped and not layer.remarks:
            layer.remarks.append(f"{layer} has a clip, which was ignored; all of it is read")

    def _layer(self, context: _Context) -> Layer:
        style = context.style
        colour = style["fill" if style["stroke"] == "none" else "stroke"].lower()
        name = context.name or " ".join(colour.split()) or "none"
        kind = "" if context.layer == name else context.layer
        hidden = context.hidden or style.get("visibility") in ("hidden", "collapse")
        if (name, kind, hidden) not in self._layers:
            self._layers[name, kind, hidden] = Layer(
                name, kind=kind, hidden=hidden, anonymous=not context.name, is_part=bool(kind)
            )
        return self._layers[name, kind, hidden]


def _declared(text: str) -> dict[str, str]:
    pairs = (entry.partition(":") for entry in text.split(";"))
    return {key.strip(): value.removesuffix("!important").strip() for key, _, value in pairs}


def _name_of(element: Element) -> str:
    """Its label, or an id that somebody chose. Illustrator writes a space there as _x20_."""
    name = element.get("inkscape:label") or element.get("data-name")
    name = name or re.sub(r"_\d+_$", "", element.get("id", ""))
    name = " ".join(re.sub(r"_x([2-7][\dA-F])_", lambda code: chr(int(code[1], 16)), name).split())
    return "" if _AUTOMATIC.fullmatch(name) else name
