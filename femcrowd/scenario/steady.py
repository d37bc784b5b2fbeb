"""Solves a scenario for its steady flow, and saves that as a result of one frame."""

import time
from pathlib import Path

import numpy as np

from femcrowd.pictures import plotting
from femcrowd.pictures.flow_net import plot_flow_net
from femcrowd.pictures.result import Result
from femcrowd.results.folder import FLOW_NET
from femcrowd.results.summary import heading
from femcrowd.scenario.running import save
from femcrowd.scenario.scenario import FORMAT, Scenario
from femcrowd.steady.flow import SteadyFlow
from femcrowd.steady.solve import solve_steady
from femcrowd.stepping.frame import Frame


def run_steady(scenario: Scenario, regime: str, degree: int, out: Path) -> Result:
    """Write the result folder. The summary gains a table `steady`, and the folder a flow net."""
    began = time.process_time()
    flow = solve_steady(scenario.problem, regime, degree)
    frame = _frame_of(flow, time.process_time() - began)
    options = {"regime": regime, "degree": degree}
    head = heading(flow.problem, {"format": FORMAT, **scenario._floor_tables, "steady": options})
    head["steady"] = {
        **options,
        "residual": flow.residual,
        "iterations": flow.iterations,
        "peak_density": flow.peak_density,
        "void_area": flow.void_area,
        "choked_area": flow.choked_area,
        "flows": flow.flows,
        "flows_each_way": flow.flows_each_way,
        "free_streamlines": [curve.round(4).tolist() for curve in flow.free_streamlines],
    }
    result = save(flow.problem, [frame], head, out)
    plotting.save_picture(plot_flow_net(flow, plotting.new_axes(flow.mesh)), out / FLOW_NET)
    return result


def _frame_of(flow: SteadyFlow, cpu_seconds: float) -> Frame:
    """The flow at time zero, when nobody has yet crossed a line."""
    mesh, name, density = flow.mesh, flow.problem.groups[0].name, flow.density
    inside = float(density @ mesh.areas)
    return Frame(
        time=0.0,
        densities={name: density},
        potentials={name: flow.potential[: len(mesh.points)]},
        velocity=flow.flux / np.where(density, density, 1)[:, None],
        peak_density=density,
        lowest_density=float(density.min()),
        people={"initial": inside, "entered": 0.0, "left": 0.0, "inside": inside, "waiting": 0.0},
        group_crossings={name: dict.fromkeys(mesh.lines, 0.0)},
        evacuation_time=None,
        steps=0,
        solve_cpu_seconds=cpu_seconds,
        stop_reason="steady",
        peak_mean_density=flow.peak_mean_density,
        peak_place=list(flow._densest_disc[1:]),
        group_backward={name: dict.fromkeys(mesh.lines, 0.0)},
        warnings=flow.warnings,
        peak_level=next(iter(mesh.levels), None),  # a steady flow has one level at most
        levels={level: {"people": inside, "clear_time": None} for level in mesh.levels} or None,
    )
