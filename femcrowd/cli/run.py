"""`femcrowd run`."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from femcrowd import checks
from femcrowd.errors import located
from femcrowd.pictures import report_tables as tables
from femcrowd.pictures.report_tables import amount
from femcrowd.pictures.result import Result
from femcrowd.results.folder import INDEX, NODAL_INDEX, PICTURE, WALKERS
from femcrowd.results.writer import check_output
from femcrowd.scenario.models import settings_of
from femcrowd.scenario.running import warnings_unlogged
from femcrowd.scenario.scenario import read_scenario


def execute(options: argparse.Namespace) -> int:
    """Run the scenario and print its summary."""
    out = options.out or Path("out", Path(options.scenario).stem)
    check_output(out)
    if options.model is not None:
        with located("--model"):
            settings_of(options.model)
    scenario = read_scenario(options.scenario)
    if options.threads is not None:
        scenario = replace(scenario, threads=checks.whole_number(options.threads, "--threads"))
    if options.max_output is not None:
        checks.positive(options.max_output, "--max-output")
    try:
        with located(options.scenario), warnings_unlogged():
            result = scenario.run(
                out,
                model=options.model,
                progress=not options.quiet,
                resume=options.resume,
                max_output=options.max_output,
            )
    except KeyboardInterrupt:
        print("femcrowd: to go on, give the same command with --resume", file=sys.stderr)
        raise
    print(_report(result))
    return 0


def _report(result: Result) -> str:
    summary = result.summary
    others = (name for name in (NODAL_INDEX, WALKERS) if Path(result.folder or "", name).exists())
    indexes = " and ".join([INDEX, *others])
    ways = summary["crossings_each_way"] or {}
    stair_ends = {line for stair in result.mesh.stairs.values() for line in stair.between}
    rows = [
        tables.floor(result),
        tables.law(result),
        tables.stopped(result),
        ("Cost", f"{summary['steps']:,} steps, {summary['solve_cpu_seconds']:.2f} s of CPU"),
        ("People", ", ".join(f"{amount(n)} {key}" for key, n in summary["people"].items())),
        *tables.evacuation(result),
        *tables.levels(result),
        tables.peak(result),
        ("Densest cell", tables.densest(result)),
        *(
            (f"Line {name}", tables.both_ways(net, ways.get(name), "people"))
            for name, net in summary["crossings"].items()
            if name not in stair_ends
        ),
        *tables.stair_counts(result),
        *_stage_rows(summary["stages"]),
        *(
            (f"Route {route}", f"{amount(people)} people of {group}")
            for group, counts in summary.get("routes", {}).items()
            for route, people in counts.items()
        ),
        ("Results", f"{result.folder} (open {indexes} in ParaView, or see {PICTURE})"),
        *(("Warning", warning["message"]) for warning in result.warnings),
    ]
    return tables.aligned(rows)


def _stage_rows(stages: dict[str, dict[str, float]]) -> list[tuple[str, str]]:
    """Who has completed what, for routes of more than one stage."""
    return [
        (f"Stage {stage}", f"{amount(people)} people of {group}")
        for group, counts in stages.items()
        for stage, people in counts.items()
        if len(counts) > 1
    ]
