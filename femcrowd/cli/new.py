"""`femcrowd new`."""

import argparse
import os
import shlex
from pathlib import Path

from femcrowd import files
from femcrowd.cli.mesh import check_target, plan_keys
from femcrowd.errors import InputError
from femcrowd.scenario.floors import floor_from_tables
from femcrowd.scenario.template import scenario_text, working_size


def execute(options: argparse.Namespace) -> int:
    """Mesh the plan, and write a scenario for it."""
    source = Path(options.plan)
    if source.suffix.lower() == ".toml":
        raise InputError(f"{source} is a scenario already; give a plan, or copy this file")
    # An index of floors is named by its folder.
    stem = source.resolve().parent.name if source.name == "main.json" else source.stem
    out = options.out or Path(f"{stem}.toml")
    check_target("--out", out, source, (".toml",))
    if os.path.lexists(out):
        raise InputError(f"{out} exists, and is not overwritten; name another with --out")
    keys = plan_keys(options)
    floor = floor_from_tables({"plan": {"file": str(source), **keys}}, Path(), working_size)
    text, summary = scenario_text(floor, {"file": _seen_from(out, source), **keys})
    with files.writing(out), out.open("x", encoding="utf-8") as file:
        file.write(text)
    name = shlex.quote(str(out))
    print(f"Wrote {out}: {summary}")
    print(f"Look at the plan:  femcrowd mesh {name} --picture plan.png")
    print(f"Run it:            femcrowd run {name}")
    return 0


def _seen_from(scenario: Path, plan: Path) -> str:
    """A relative path, unless the user gave an absolute one outside the scenario's folder."""
    folder, whole = scenario.parent.resolve(), plan.parent.resolve() / plan.name
    if (plan.is_absolute() and not whole.is_relative_to(folder)) or folder.anchor != whole.anchor:
        return whole.as_posix()
    return Path(os.path.relpath(whole, folder)).as_posix()
