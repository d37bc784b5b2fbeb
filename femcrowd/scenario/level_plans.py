"""Reads the plans of a building's levels, so that they share one origin."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from femcrowd import checks
from femcrowd.errors import InputError, located
from femcrowd.plans.plan import Plan
from femcrowd.plans.readers.drawing import Drawing
from femcrowd.plans.reading import plan_of, read_drawing, wkt_drawing
from femcrowd.plans.units import Projection


class LevelPlans:
    """A map's origin is the corner of its floor. So all levels take that of the first map."""

    def __init__(self) -> None:
        self._projection: Projection | None = None
        self._crs: Any = None

    def read(self, source: Path | None, keys: Mapping[str, Any], details: dict[str, Any]) -> Plan:
        """The plan in a file, or else in the key `wkt`. `details` are as for `read_plan`."""
        level = keys.get("level")
        read = (
            partial(wkt_drawing, keys["wkt"], keys.get("layers"))
            if source is None
            else partial(read_drawing, source, keys.get("layers"), one_level=level is None)
        )
        with located(source or "wkt"):
            drawing = self._drawing(read, keys.get("units"), keys.get("crs"))
            if level is not None:
                return plan_of(
                    drawing, checks.known(str(level), drawing.levels, "level"), **details
                )
            return plan_of(drawing, next(iter(drawing.levels), None), **details)

    def _drawing(self, read: Callable[..., Drawing], units: Any, crs: Any) -> Drawing:
        if self._projection is not None and units is None:
            drawing = read("m", None)
            if (own := crs or drawing.crs) is not None:
                if own != self._crs:
                    raise InputError(
                        f"its crs is {own}, and an earlier level's is {self._crs}; use one for all"
                    )
                for layer in drawing.layers:
                    if layer.role != "ignore":
                        layer.move(self._projection)
                drawing.projection = self._projection
                return drawing
        drawing = read(units, crs)
        if drawing.projection is not None:
            self._projection, self._crs = drawing.projection, crs or drawing.crs
        return drawing
