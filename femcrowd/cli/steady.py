"""`femcrowd steady`."""

import argparse
from pathlib import Path

from femcrowd.errors import located
from femcrowd.pictures.report_tables import aligned, both_ways, densest, floor, law, peak, rate
from femcrowd.pictures.result import Result
from femcrowd.results.folder import FLOW_NET, INDEX
from femcrowd.results.writer import check_output
from femcrowd.scenario.scenario import read_scenario
from femcrowd.scenario.steady import run_steady


def execute(options: argparse.Namespace) -> int:
    """Solve the scenario for its steady flow and print the summary."""
    out = options.out or Path("out", f"{Path(options.scenario).stem}-steady")
    check_output(out)
    scenario = read_scenario(options.scenario)
    with located(options.scenario):
        result = run_steady(scenario, options.regime, options.degree, out)
    print(_report(result))
    return 0


def _report(result: Result) -> str:
    summary, steady = result.summary, result.summary["steady"]
    effort = f"{steady['iterations']} iterations, {summary['solve_cpu_seconds']:.2f} s of CPU"
    rows = [
        floor(result),
        law(result),
        ("Solved", f"{steady['regime']}, P{steady['degree']}, {effort}"),
        ("Residual", f"{steady['residual']:.1e} (relative)"),
        ("People", f"{summary['people']['inside']:,.1f} inside"),
        peak(result),
        ("Densest point", f"{steady['peak_density']:.2f} people/m²"),
        ("Densest cell", densest(result)),
        ("Voids", f"{steady['void_area']:,.2f} m²"),
        ("Out of range", f"{steady['choked_area']:.3g} m²"),
        *(
            (f"Flow {name}", both_ways(net, steady["flows_each_way"][name], "people/s", rate))
            for name, net in steady["flows"].items()
        ),
        ("Results", f"{result.folder} (open {INDEX} in ParaView, or see {FLOW_NET})"),
    ]
    return aligned(rows)
