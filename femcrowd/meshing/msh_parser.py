"""Parses gmsh's formats 2.2, 4.0 and 4.1, text or binary.

meshio refuses 4.0 and SaveAll, and drops overlapping groups that have no name. gmsh itself would
run a script that is merely named .msh, and cannot load on every machine.
"""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from femcrowd import files
from femcrowd.arrays import Floats, Indices
from femcrowd.errors import InputError, note
from femcrowd.meshing.cells import Block, require_few_enough, scikit_fem_names

# Element types by their corners, each with its number of nodes.
_TYPES = {
    1: {15: 1},
    2: {1: 2, 8: 3, 26: 4, 27: 5, 28: 6},
    3: {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21},
    4: {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20},
}
_SHAPES = {kind: (corners, n) for corners, kinds in _TYPES.items() for kind, n in kinds.items()}
_VOLUMES = {4, 5, 6, 7, 11, 12, 13, 14, 17, 18, 19, 29, 30, 31}
_SECTION = re.compile(rb"\s*\$(\w+)[ \t]*\r?\n")


class _Numbers:
    """Reads a section's numbers in order. Kinds are "i" (int), "s" (size) and "d" (double)."""

    def __init__(self, body: bytes, types: dict[str, str] | None) -> None:
        self._types, self._body, self._at = types, body, 0
        if types is None:
            self.text = np.fromstring(body, sep=" ")

    def line(self) -> int:
        """A count that is text even in a binary file."""
        if self._types is None:
            return self.one("i")
        start, self._at = self._at, self._body.index(b"\n", self._at) + 1
        return int(self._body[start : self._at])

    def one(self, kind: str) -> int:
        return int(self.many(kind, 1)[0])

    def many(self, kind: str, count: int) -> np.ndarray:
        return self.rows(count, (kind, 1))[0][:, 0]

    def rows(self, count: int, *columns: tuple[str, int]) -> list[np.ndarray]:
        """`count` records, as an array for each (kind, width) of `columns`."""
        if count < 0:
            raise ValueError("a negative count")
        if self._types is None:
            widths = np.cumsum([width for _, width in columns])
            start, self._at = self._at, self._at + count * int(widths[-1])
            parts = np.split(self.text[start : self._at].reshape(count, widths[-1]), widths[:-1], 1)
        else:
            layout = np.dtype([("", self._types[kind], (width,)) for kind, width in columns])
            records = np.frombuffer(self._body, layout, count, self._at)
            self._at += records.nbytes
            parts = [records[name] for name in layout.names or ()]
        kinds = [float if kind == "d" else np.int64 for kind, _ in columns]
        return [part.astype(kind) for part, kind in zip(parts, kinds, strict=True)]

    def finish(self) -> None:
        """A wrong count would otherwise lose the last cells."""
        if self._body[self._at :].strip() if self._types else self._at != len(self.text):
            raise ValueError("it holds more than its count says")


class _Parser:
    def __init__(self, header: bytes) -> None:
        version, binary, size = header.split()[:3]
        self.version = float(version)
        if not 2 <= self.version <= 4.1 or 3 <= self.version < 4:
            raise InputError(f"cannot read gmsh's format {self.version:g}; save it as 4.1 or 2.2")
        order = ">" if b"\0\0\0\1" in header else "<"
        types = {"i": f"{order}i4", "s": f"{order}u{int(size)}", "d": f"{order}f8"}
        self.types = types if int(binary) else None
        self.names: dict[int, dict[int, str]] = defaultdict(dict)
        self.physical: dict[tuple[int, int], list[int]] = {}
        self.node_tags: list[Indices] = []
        self.points: list[Floats] = []
        self.blocks: list[tuple[Indices, Block]] = []  # with the tags of their elements
        self.extra: list[Block] = []

    def read(self, section: str, body: bytes) -> None:
        if section == "PhysicalNames":
            for dim, tag, name in re.findall(r'(\d+)\s+(\d+)\s+"(.*)"', files.decode(body)):
                self.names[int(dim)][int(tag)] = name.strip() or tag
        elif section == "ElementData":
            self._element_data(body)
        elif section == "PartitionedEntities":
            raise InputError("the mesh is partitioned; save it in one piece")
        elif section in ("Entities", "Nodes", "ParametricNodes", "Elements"):
            numbers = _Numbers(body, self.types)
            if section == "Entities":
                self._entities(numbers)
            elif section == "Nodes":
                self._nodes(numbers)
            elif section == "ParametricNodes":
                self._parametric_nodes(numbers)
            else:
                (self._elements if self.version >= 4 else self._old_elements)(numbers)
            numbers.finish()

    def _entities(self, numbers: _Numbers) -> None:
        for dim, count in enumerate(numbers.many("s", 4).tolist()):
            for _ in range(count):
                tag = numbers.one("i")
                numbers.many("d", 3 if dim == 0 and self.version > 4 else 6)
                self.physical[dim, tag] = numbers.many("i", numbers.one("s")).tolist()
                if dim:
                    numbers.many("i", numbers.one("s"))

    def _headers(self, numbers: _Numbers) -> Iterator[tuple[int, int, int, int]]:
        """Each block's dimension, entity, type and size, in format 4."""
        blocks, total = numbers.many("s", 4 if self.version > 4 else 2)[:2].tolist()
        require_few_enough(total)
        for _ in range(blocks):
            first, second, kind = numbers.many("i", 3).tolist()
            dim, entity = (first, second) if self.version > 4 else (second, first)
            yield dim, entity, kind, numbers.one("s")

    def _nodes(self, numbers: _Numbers) -> None:
        if self.version < 4:
            require_few_enough(count := numbers.line())
        for dim, _, parametric, size in (
            self._headers(numbers) if self.version >= 4 else [(0, 0, 0, count)]
        ):
            coordinates = ("d", 3 + dim * parametric)
            if self.version > 4:
                tags, (points,) = numbers.many("s", size), numbers.rows(size, coordinates)
            else:
                tags, points = numbers.rows(size, ("i", 1), coordinates)
            self.node_tags.append(tags.ravel())
            self.points.append(points[:, :3])

    def _parametric_nodes(self, numbers: _Numbers) -> None:
        """In format 2, each is followed by its entity, and by its place on a curve or surface."""
        require_few_enough(count := numbers.line())
        for _ in range(count):
            tag, point, entity = numbers.rows(1, ("i", 1), ("d", 3), ("i", 2))
            if entity[0, 0] in (1, 2):
                numbers.many("d", int(entity[0, 0]))
            self.node_tags.append(tag[0])
            self.points.append(point)

    def _elements(self, numbers: _Numbers) -> None:
        for dim, entity, kind, count in self._headers(numbers):
            corners, nodes = _shape(kind)
            (table,) = numbers.rows(count, ("s" if self.version > 4 else "i", 1 + nodes))
            block = Block(table[:, 1 : 1 + corners])
            self.blocks.append((table[:, 0], block))
            for tag in self.physical.get((dim, entity), []):
                group = {self.names[dim].get(abs(tag), str(abs(tag))): np.arange(count)}
                if tag < 0 and dim == 1:  # the group takes the curve backwards
                    self.extra.append(Block(block.corners[:, ::-1], group))
                else:
                    block.groups |= group

    def _old_elements(self, numbers: _Numbers) -> None:
        require_few_enough(left := numbers.line())
        tables = defaultdict(list)
        while left > 0:
            if self.types:
                kind, count, labels = numbers.many("i", 3).tolist()
                (table,) = numbers.rows(count, ("i", 1 + labels + _shape(kind)[1]))
            else:
                kind, labels, table = _like_rows(numbers, left)
            tables[kind, labels].append(table)
            left -= max(len(table), 1)
        for (kind, labels), parts in tables.items():
            table, corners = np.concatenate(parts), _shape(kind)[0]
            block = Block(table[:, 1 + labels : 1 + labels + corners])
            if labels:
                block.group_by(abs(table[:, 1]), self.names[min(corners - 1, 2)])
            self.blocks.append((table[:, 0], block))

    def _element_data(self, body: bytes) -> None:
        name = re.match(rb'\s*1\s+"(skfem:[sb]:.*)"\s+1\s+\S+\s+3\s+\d+\s+1\s+(\d+)\r?\n', body)
        if name:
            numbers = _Numbers(body[name.end() :], self.types)
            tags, values = map(np.ravel, numbers.rows(int(name[2]), ("i", 1), ("d", 1)))
            for elements, block in self.blocks:
                if block.corners.shape[1] > 2:
                    own = values[_positions(tags, elements)]
                    self.extra += scikit_fem_names(block, files.decode(name[1]), own)


def parse_msh(data: bytes) -> tuple[Floats, list[Block]]:
    """The points, shape (n, 3), and the cells of a gmsh file. A text file must be in UTF-8."""
    if b"$EndElements" not in data:
        raise InputError("the mesh is cut short: it has no $EndElements; save it again")
    parser, section, at = None, "MeshFormat", 0
    try:
        while start := _SECTION.match(data, at):
            section = start[1].decode()
            end = data.index(b"$End" + start[1], start.end())
            body, at = data[start.end() : end], end + len(section) + 4
            if section == "MeshFormat" and parser is None:
                parser = _Parser(body)
            elif section == "MeshFormat":
                raise InputError("the file holds several meshes; keep one")
            elif parser is not None:
                with np.errstate(invalid="raise"):
                    parser.read(section, body)
        if parser is None or not parser.points or data[at:].strip():
            raise ValueError("the next section is missing")
        node_tags = np.concatenate(parser.node_tags)
        blocks = [block for _, block in parser.blocks] + parser.extra
        found = _positions(node_tags, np.concatenate([block.corners.ravel() for block in blocks]))
    except InputError:
        raise
    except (ValueError, IndexError, TypeError, ArithmeticError) as error:
        raise InputError(
            f"cannot read the mesh at ${section} ({error}); save it again from gmsh"
        ) from None
    stops = np.cumsum([block.corners.size for block in blocks])
    for block, corners in zip(blocks, np.split(found, stops[:-1]), strict=True):
        block.corners = corners.reshape(block.corners.shape)
    used = {name for block in blocks for name, rows in block.groups.items() if len(rows)}
    if empty := [name for dim in (1, 2) for name in parser.names[dim].values() if name not in used]:
        note(
            f"the groups {', '.join(map(repr, empty))} hold no cells, and were left out; "
            "gmsh's format 2.2 loses them under SaveAll, so save it as 4.1"
        )
    if marks := [name for b in blocks if b.corners.shape[1] == 1 for name in b.groups]:
        note(
            f"left out the points {', '.join(map(repr, dict.fromkeys(marks)))}; use lines or zones"
        )
    return np.concatenate(parser.points), [b for b in blocks if b.corners.shape[1] > 1]


def _shape(kind: int) -> tuple[int, int]:
    if kind in _VOLUMES:
        raise InputError(
            "the mesh has volume cells; give a flat mesh of the floor, or save it again"
        )
    if kind not in _SHAPES:
        raise ValueError(f"element type {kind} is no flat cell of order 5 or less")
    return _SHAPES[kind]


def _like_rows(numbers: _Numbers, most: int) -> tuple[int, int, Indices]:
    """The next run of text elements of one type: that type, their labels' count, and the rows."""
    ahead = numbers.text[numbers._at :]
    kind, labels = int(ahead[1]), int(ahead[2])
    width = 3 + labels + _shape(kind)[1]
    count = min(most, 4096, len(ahead) // width)
    alike = (ahead[: count * width].reshape(count, width)[:, 1:3] == (kind, labels)).all(axis=1)
    (table,) = numbers.rows(count if alike.all() else int(alike.argmin()), ("i", width))
    if not len(table):
        raise ValueError("its last element is cut short")
    return kind, labels, np.delete(table, [1, 2], axis=1)


def _positions(tags: Indices, wanted: Indices) -> Indices:
    order = np.argsort(tags)
    found = order[np.minimum(np.searchsorted(tags, wanted, sorter=order), len(tags) - 1)]
    for tag in wanted[tags[found] != wanted][:1]:
        raise ValueError(f"number {tag} is used but not defined")
    return found
