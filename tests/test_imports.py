"""Imports point one way, as the table in docs/development.md says. Those in functions count too."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "femcrowd"
FRONT_DOORS = ("__init__", "__main__")  # they reach everything, so no module may import them


def ranks():
    """The row of each folder or module in the table."""
    manual = (ROOT / "docs" / "development.md").read_text(encoding="utf-8")
    table = re.search(r"^\| In `femcrowd/` .*?\n\n", manual, re.M | re.S)[0]
    cells = re.findall(r"^\| (`.*?) \|", table, re.M)
    return {name: row for row, cell in enumerate(cells) for name in re.findall(r"`(\w+)", cell)}


def imported(source, package):
    """The parts of femcrowd that `source` imports, by statement or by a name in a string."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            names += re.findall(r"femcrowd[.\w]*", ast.unparse(node.args[0]))
    paths = [[*name.split("."), "__init__"] for name in names]
    return {path[1] for path in paths if path[0] == "femcrowd"}


@pytest.fixture(scope="module")
def imports():
    """(file, its part, an imported part) for all modules."""
    return [
        (str(file), Path(file.parts[1]).stem, part)
        for path in sorted(PACKAGE.rglob("*.py"))
        for file in [path.relative_to(ROOT)]
        for part in imported(path.read_text(encoding="utf-8"), ".".join(file.parts[:-1]))
    ]


def test_table_names_every_part():
    parts = {Path(path.relative_to(PACKAGE).parts[0]).stem for path in PACKAGE.rglob("*.py")}
    assert parts == {*ranks(), *FRONT_DOORS}


def test_imports_point_upwards(imports):
    rank = ranks()
    assert [
        (file, part)
        for file, own, part in imports
        if own not in FRONT_DOORS and rank.get(part, len(rank)) > rank[own]
    ] == []


def test_exact_solutions_and_solvers_share_no_code(imports):
    assert {own for _, own, part in imports if part == "exact"} == {"__init__", "exact", "studies"}
    assert not {part for _, own, part in imports if own == "exact"} & {"solvers", "steady"}


@pytest.mark.parametrize(
    "source",
    [
        "def late():\n    import femcrowd.cli.main",
        "from femcrowd import cli",
        "from ..cli.main import main",
        "importlib.import_module(f'femcrowd.cli.{name}')",
    ],
)
def test_every_kind_of_import_is_seen(source):
    assert imported(source, "femcrowd.model") == {"cli"}
