"""The geometry of single SVG elements, in their own coordinates."""

import math
import re
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from femcrowd.arrays import Floats
from femcrowd.plans.readers.curves import arc_angles, bezier

SHAPES = ("path", "line", "polyline", "polygon", "rect", "circle", "ellipse")
NUMBER = r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"
PIXELS = {"": 1, "px": 1, "pt": 96 / 72, "pc": 16, "in": 96, "mm": 96 / 25.4, "cm": 96 / 2.54}


def numbers(text: str) -> list[float]:
    """Every number in `text`."""
    return [float(number) for number in re.findall(NUMBER, text)]


def length(element: Element, key: str, default: float = 0.0) -> float:
    """An attribute in the element's own units. Raises ValueError for a share, such as 50%."""
    if (text := element.get(key, "auto").strip()) in ("auto", ""):
        return default
    if not (parts := re.fullmatch(rf"({NUMBER})\s*({'|'.join(PIXELS)})", text)):
        raise ValueError(text)
    return float(parts[1]) * PIXELS[parts[2]]


def transform_of(text: str) -> Floats:
    """The (3, 3) matrix of a list of transforms, for columns of points."""
    from fontTools.misc.transform import Identity

    whole = Identity
    for step in text.split(")")[:-1]:
        name, _, arguments = step.strip(", \t\n").partition("(")
        match name.strip(), numbers(arguments):
            case "matrix", [_, _, _, _, _, _] as values:
                whole = whole.transform(values)
            case "translate", [x, *y] if len(y) < 2:
                whole = whole.translate(x, *y)
            case "scale", [x, *y] if len(y) < 2:
                whole = whole.scale(x, *y)
            case "rotate", [angle, *center] if len(center) in (0, 2):
                cx, cy = center or (0, 0)
                whole = whole.translate(cx, cy).rotate(math.radians(angle)).translate(-cx, -cy)
            case "skewX", [angle]:
                whole = whole.skew(math.radians(angle), 0)
            case "skewY", [angle]:
                whole = whole.skew(0, math.radians(angle))
            case _:
                raise ValueError(step)
    if text.rpartition(")")[2].strip() not in ("", "none"):
        raise ValueError(text)
    return np.vstack([np.reshape(whole, (3, 2)).T, [0, 0, 1]])


def viewport_of(element: Element, width: float, height: float) -> Floats:
    """The matrix that fits an element's viewBox into a viewport, keeping its shape unless told."""
    if len(box := numbers(element.get("viewBox", ""))) != 4:
        return np.eye(3)
    fit, size = element.get("preserveAspectRatio", "xMidYMid"), np.array(box[2:])
    port = np.array([width or size[0], height or size[1]])
    scale = port / size
    if "none" not in fit:
        scale[:] = scale.max() if "slice" in fit else scale.min()
    shares = [0 if f"{axis}Min" in fit else 1 if f"{axis}Max" in fit else 0.5 for axis in "xY"]
    x, y = shares * (port - scale * size) - scale * box[:2]
    return np.array([[scale[0], 0, x], [0, scale[1], y], [0, 0, 1]])


def polylines_of(element: Element, sagitta: float) -> list[Floats]:
    """The element's subpaths as chords. A closed one ends where it starts."""
    from fontTools.svgLib.path import parse_path

    def at(*keys: str) -> list[float]:
        return [length(element, key) for key in keys]

    if element.tag == "line":
        return [np.reshape(at("x1", "y1", "x2", "y2"), (2, 2))]
    if element.tag in ("polyline", "polygon"):
        points = np.reshape(numbers(element.get("points", "")), (-1, 2))
        return [np.concatenate([points, points[: element.tag == "polygon"]])]
    if element.tag == "path":
        pen = _Pen(sagitta)
        # The parser takes no bare decimal point, and no line break within an arc.
        path = re.sub(r"(?<=\d)\.(?!\d)", "", " ".join(element.get("d", "").split()))
        if re.search(r"[^-+., \dEeMmZzLlHhVvCcSsQqTtAa]", path):
            raise ValueError(path)
        parse_path(path, pen)
        return [np.array(points) for points in pen.subpaths]
    rx = length(element, "rx", length(element, "ry", length(element, "r")))
    ry = length(element, "ry", rx)
    if element.tag == "rect":
        x, y, width, height = at("x", "y", "width", "height")
        if width <= 0 or height <= 0:
            return []
        rx, ry = (min(rx, width / 2), min(ry, height / 2)) if min(rx, ry) > 0 else (0, 0)
        xs, ys = (x + rx, x + width - rx), (y + ry, y + height - ry)
        centers = [(xs[1], ys[1]), (xs[0], ys[1]), (xs[0], ys[0]), (xs[1], ys[0])]
    elif min(rx, ry) > 0:
        centers = [(length(element, "cx"), length(element, "cy"))] * 4
    else:
        return []
    angles = arc_angles(0, math.pi / 2, max(rx, ry), sagitta) if rx else np.zeros(1)
    quarter = np.exp(1j * angles)
    turns = [(quarter * 1j**n).view(float).reshape(-1, 2) for n in range(4)]
    ring = np.concatenate([turn * (rx, ry) + c for turn, c in zip(turns, centers, strict=True)])
    return [np.concatenate([ring, ring[:1]])]


class _Pen:
    """What fontTools draws a path with."""

    def __init__(self, sagitta: float) -> None:
        self.subpaths: list[list[Any]] = []
        self._sagitta = sagitta

    def moveTo(self, point: Any) -> None:
        self.subpaths.append([point])

    def lineTo(self, point: Any) -> None:
        self.subpaths[-1].append(point)

    def curveTo(self, *controls: Any) -> None:
        points = bezier(np.array([self.subpaths[-1][-1], *controls]), self._sagitta)
        self.subpaths[-1].extend(points[1:])

    qCurveTo = curveTo

    def closePath(self) -> None:
        self.lineTo(self.subpaths[-1][0])

    def endPath(self) -> None:
        pass
