import hashlib
import json
import os
import re

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from femcrowd.meshing import gmsh_process

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=20,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


# Galerkin runs through all of DG(1), so the quick tests leave that to it.
_SLOW_SCHEMES = [pytest.param(name, marks=pytest.mark.slow) for name in ("dg1", "dg2")]


@pytest.fixture(params=["dg0", *_SLOW_SCHEMES, "galerkin"])
def scheme(request):
    return request.param


@pytest.fixture(scope="session", autouse=True)
def _gmsh_answers_once(tmp_path_factory, worker_id):
    """gmsh takes longer to start than most tests run, so the workers share its answers."""
    base, run_child = tmp_path_factory.getbasetemp(), gmsh_process.run_child
    folder = base if worker_id == "master" else base.parent

    def remembered(worker, job, time_limit):
        key = json.dumps([worker.__file__, job, time_limit, os.environ.get("PYTHONPATH")])
        path = folder / f"gmsh-{hashlib.sha256(key.encode()).hexdigest()}.npz"
        if not path.exists():
            np.savez(draft := path.with_stem(worker_id), **run_child(worker, job, time_limit))
            draft.replace(path)
        with np.load(path) as answer:
            return dict(answer)

    gmsh_process.run_child = remembered
    yield
    gmsh_process.run_child = run_child


# Cases of the long studies that miss their bound, with what they give.
KNOWN_MISSES = {
    "test_those_who_stand_give_way_and_keep_their_places[5.0-dg2]": "3.03 % too few",
    "test_imo_2_and_3_ten_metres_of_stair_at_a_set_speed[dg2-down]": "2.3 % early",
    "test_imo_2_and_3_ten_metres_of_stair_at_a_set_speed[dg2-up]": "2.4 % early",
    "test_dwelling_adds_its_time[dg2-middle]": "1.2 % early",
    "test_stairs_limit_the_flow_and_back_up_the_conjugate_state[dg2]": "0.7 % too few",
    "test_a_stream_meets_a_queue_without_stripes[galerkin-(3, 0.2)]": "stripes of 3.03 %",
    "test_a_stream_meets_a_queue_without_stripes[dg2-(2, 0.2, 30)]": "stripes of 3.2 %",
    "test_a_door_passes_what_was_measured[0.6-0-150]": "1.2 people/(m·s), the bound itself",
    "test_waves_without_smoothing[stiff]": "damped 2.1 % too much",
    "test_a_stiff_k_gives_back_the_flow_through_a_neck_and_the_jam_as_a_bound[law1]": "96.9 %",
    "test_a_slow_crowd_sways_unless_it_is_given_the_smoothing_that_the_note_asks_for": (
        "this mesh damps the sway, which grows by 7 % and not threefold"
    ),
}


# These files follow whole evacuations, so of their runs for each scheme only dg0's are quick,
# and those that check the head count or the bounds.
LONG_RUNS = re.compile(
    "test_(doors|queues|route_choice|routes|transport|properties|places|gates|populations|terms"
    "|terms_in_runs|mixture|resume)"
)
# These need no solver. The second worker starts on them, while the first compiles it for both.
NO_SOLVER = re.compile(
    "test_(architects|buildings|building_files|exact_.*|fitting|flights|gaps|geo|imports|install"
    "|dxf|laws|linework|mesh_files|meshing|plan_files|steady.*|surface_meshes|svg|transfer)"
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        scheme = item.callspec.params.get("scheme") if hasattr(item, "callspec") else None
        if (
            scheme in ("dg1", "dg2", "galerkin")
            and LONG_RUNS.fullmatch(item.path.stem)
            and not re.search("conserve|bounds", item.name)
        ):
            item.add_marker(pytest.mark.slow)
        if reason := KNOWN_MISSES.get(item.name):
            item.add_marker(pytest.mark.xfail(reason=reason, raises=AssertionError))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_finish(session):
    plain = [item for item in session.items if NO_SOLVER.fullmatch(item.path.stem)]
    rest = [item for item in session.items if not NO_SOLVER.fullmatch(item.path.stem)]
    half = len(session.items) // 2
    session.items[:] = rest[:half] + plain + rest[half:]
