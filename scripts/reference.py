"""Writes docs/reference.md from the signatures, the docstrings and the command line's parser.

Run it as `make reference`. It uses no text that Python itself formats (annotations, argparse's
help, the docstrings of built-in classes), so every version of Python writes the same page.
"""

import argparse
import ast
import inspect
import re
from dataclasses import fields, is_dataclass
from functools import cached_property
from pathlib import Path

import femcrowd as fc
from femcrowd.cli.main import make_parser

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
# For each section, the pages that explain its names.
SECTIONS = {
    "Plans and meshes": {
        "meshes.md": "Plan Circle make_mesh Mesh read_mesh write_mesh add_names to_skfem "
        "from_skfem",
        "plan-files.md": "read_plan",
        "building-files.md": "read_building",
        "steady.md#adaptive-meshes": "refine_mesh transfer_density",
    },
    "Buildings": {"buildings.md": "Building Level Stair", "gates.md": "StairLaw Gate Closure"},
    "Speed laws": {
        "laws.md": "SpeedLaw Greenshields Hughes Weidmann PredtechenskiiMilinskii Juelich IMO "
        "CustomLaw",
        "tables.md": "TabulatedLaw read_speeds",
        "planning.md#fitting-a-speed-law": "fit_law LawFit",
        "validation.md#measured-crowds": "validate calibrate Validation",
    },
    "Problems": {
        "python.md#describing-a-problem": "Problem Group Start Inflow Exit read_scenario Scenario",
        "tables.md": "read_inflow",
        "own-model.md#terms": "At",
        "populations.md": "Uniform Normal LogNormal Histogram Distribution",
        "routes.md": "Reach Cross Split",
        "route-choice.md": "RouteChoice RouteMap",
    },
    "Runs and models": {
        "python.md#running": "run simulate",
        "own-model.md#parts-of-a-scheme": "DG Galerkin",
        "cell-transmission.md": "CellTransmission",
        "agents.md": "Agents",
        "pressure.md": "PressureModel",
    },
    "Results": {
        "python.md#running": "load_result Result Frame",
        "reports.md": "write_report write_gif write_pvd write_trajectories view_result",
    },
    "Other solvers": {
        "steady.md": "solve_steady solve_adaptively SteadyFlow plot_flow_net",
        "eikonal.md": "solve_eikonal solve_eikonal_galerkin",
        "convergence.md#dense-crowds-as-holes": "HoleProblem HoleFrame",
    },
    "Studies": {
        "sweeps.md": "sweep load_sweep Sweep",
        "planning.md#the-largest-inflow": "find_capacity Capacity",
        "convergence.md": "study_convergence Convergence",
        "own-model.md#manufactured-solutions": "ManufacturedSolution",
    },
    "Errors and version": {"python.md": "FemcrowdError InputError FemcrowdWarning __version__"},
    "Exact solutions": {
        "convergence.md#exact-solutions": " ".join(f"exact.{name}" for name in fc.exact.__all__)
    },
}
COMMANDS = {
    "run": "scenarios.md",
    "steady": "steady.md",
    "new": "building-files.md",
    "mesh": "plan-files.md",
    "routes": "route-choice.md",
    "verify": "verification.md",
    "validate": "validation.md#measured-crowds",
    "sweep": "sweeps.md",
    "report": "reports.md",
    "export": "reports.md",
    "view": "reports.md",
}
# Users get these from a function, so their constructors are not public.
RETURNED = "At Capacity Convergence Frame HoleFrame LawFit Result SteadyFlow Sweep Validation"
HOOKS = ("solver",)  # by which the time loop takes a model's settings
HEAD = """# Reference

Every command, and every public name of `femcrowd` and `femcrowd.exact`. Units are metres, seconds
and people. A class that lists no attributes keeps its arguments as such. `help(name)` in Python
describes the arguments. `make reference` writes this page from the code."""


def escaped(text: str) -> str:
    """One line of Markdown in which no sign of a formula is markup."""
    parts = " ".join(text.split()).split("`")
    parts[::2] = [re.sub(r"([*<|])", r"\\\1", part) for part in parts[::2]]
    return "`".join(parts)


def meaning(thing: object) -> str:
    """The first paragraph of the docstring."""
    if not (text := inspect.getdoc(thing)):
        raise ValueError(f"{thing} needs a docstring")
    return escaped(text.split("\n\n")[0])


def signature(function: object) -> str:
    """The public parameters with their defaults. Those after a private one go by keyword."""
    shown, by_keyword = [], False
    for name, parameter in inspect.signature(function).parameters.items():
        by_keyword |= name.startswith("_") or parameter.kind is parameter.KEYWORD_ONLY
        if name == "self" or name.startswith("_"):
            continue
        if by_keyword and "*" not in shown:
            shown.append("*")
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        shown.append(stars + name + default.replace("'", '"'))
    return f"({', '.join(shown)})"


def stored(kind: type) -> list[str]:
    """The public attributes that a class declares, or that its constructor sets."""
    if is_dataclass(kind):
        names = [field.name for field in fields(kind)]
    elif "__init__" in vars(kind):
        constructor = ast.parse("if True:\n" + inspect.getsource(kind.__init__))
        names = sorted(
            node.attr
            for node in ast.walk(constructor)
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
            if ast.unparse(node.value) == "self"
        )
    else:
        names = []
    return [name for name in names if not name.startswith("_")]


def members(kind: type, public: set[type]) -> list[str]:
    """A line for each attribute and method, but for those that a public base class lists."""
    bases = [base for base in kind.__mro__[1:] if base in public]
    own = [
        base
        for base in kind.__mro__
        if base.__module__.startswith("femcrowd") and not any(base in b.__mro__ for b in bases)
    ]
    section = re.search(r"^Attributes:\n((?: .*\n?)+)", inspect.cleandoc(kind.__doc__), re.M)
    entries = re.findall(
        r"^    (\w[\w, ]*): (.*(?:\n {8}.*)*)", section[1] if section else "", re.M
    )
    described = {name for names, _ in entries for name in names.split(", ")}
    lines = [f"`{names.replace(', ', '`, `')}`: {escaped(text)}" for names, text in entries]
    rest = [name for base in own for name in stored(base) if name not in described]
    if rest and (entries or not is_dataclass(kind)):  # else they are the signature again
        lines.append("Attributes: " + ", ".join(f"`{name}`" for name in dict.fromkeys(rest)) + ".")
    for name in dict.fromkeys(name for base in own for name in vars(base)):
        member = inspect.getattr_static(kind, name)
        if name.startswith("_") or name in HOOKS or name in described:
            continue
        if inspect.isfunction(member):
            lines.append(f"`{name}{signature(member)}`: {meaning(getattr(kind, name))}")
        elif isinstance(member, property | cached_property):
            lines.append(f"`{name}`: {meaning(member)}")
    if bases:
        lines.append(f"It is a `{bases[0].__name__}`.")
    return lines


def entry(name: str, page: str, things: dict[str, object]) -> str:
    thing, link = things[name], f"[More]({page})"
    if name == "__version__":
        return f"- **`{name}`**: The release, as text. {link}"
    is_class = inspect.isclass(thing)
    is_made = not is_class or not (
        name in RETURNED.split() or issubclass(thing, Exception) or inspect.isabstract(thing)
    )
    call = f"`{signature(thing)}`" if is_made else ""
    public = {other for other in things.values() if inspect.isclass(other)}
    lines = members(thing, public) if is_class else []
    return "\n  - ".join([f"- **`{name}`**{call}: {meaning(thing)} {link}", *lines])


def argument(action: argparse.Action) -> str:
    value = "{" + ",".join(map(str, action.choices)) + "}" if action.choices else action.metavar
    value = value or action.dest.upper()
    if not action.option_strings:
        return f"[{value} …]" if action.nargs == "*" else value
    return action.option_strings[-1] + ("" if action.nargs == 0 else f" {value}")


def commands() -> list[str]:
    (group,) = make_parser()._subparsers._group_actions
    entries = []
    for choice in group._choices_actions:
        actions = [a for a in group.choices[choice.dest]._actions if a.dest != "help"]
        needed = [argument(a) for a in actions if a.required or not a.option_strings]
        about = choice.help[0].upper() + choice.help[1:]
        usage = " ".join(["femcrowd", choice.dest, *needed])
        lines = [f"`{argument(action)}`: {escaped(action.help)}" for action in actions]
        head = f"- **`{usage}`**: {escaped(about)}. [More]({COMMANDS[choice.dest]})"
        entries.append("\n  - ".join([head, *lines]))
    return entries


def page_text() -> str:
    things = {name: getattr(fc, name) for name in fc.__all__ if name != "exact"}
    things |= {f"exact.{name}": getattr(fc.exact, name) for name in fc.exact.__all__}
    listed = {
        title: [(name, page) for page, names in pages.items() for name in names.split()]
        for title, pages in SECTIONS.items()
    }
    if odd := set(things) ^ {name for names in listed.values() for name, _ in names}:
        raise ValueError(f"SECTIONS and the public names differ in {sorted(odd)}")
    parts = [
        HEAD,
        "## Commands",
        "`femcrowd --version` prints the release. Each command takes `--help`.",
    ]
    parts.append("\n".join(commands()))
    for title, names in listed.items():
        parts += [f"## {title}", "\n".join(entry(name, page, things) for name, page in names)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page_text(), encoding="utf-8", newline="\n")
