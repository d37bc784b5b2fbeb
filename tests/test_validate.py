"""`validate` and `calibrate`, on runs whose answers follow from the law."""

import csv
import functools
import json
from dataclasses import dataclass

import numpy as np
import pytest

import femcrowd as fc
from femcrowd.cli.main import main
from femcrowd.studies.validation import prediction
from femcrowd.studies.validation.selection import SHIPPED, select

LAW = fc.Greenshields()  # 1.4 − 0.25 ρ m/s, with a capacity of 1.96 people/(m·s)
THIN = min(np.roots([-0.25, 1.4, -1]))  # the people/m² that carry 1 person/(m·s)
STREAM = {"entry": "in", "exit": "out"}
WALK = {
    "floor": "POLYGON ((0 0, 4 0, 4 1, 0 1, 0 0))",
    "entries": {"in": [[0, 0], [0, 1]]},
    "exits": {"out": [[4, 0], [4, 1]]},
    "streams": [STREAM | {"arrivals": list(range(40))}],
    "measuring_area": "POLYGON ((1.1 0, 2.9 0, 2.9 1, 1.1 1, 1.1 0))",
    "measured": {"travel_time_all": 4.0, "density": 1.0},
}
QUEUE = WALK | {
    "start": WALK["floor"],
    "streams": [{"entry": "start", "exit": "out", "people": 15}],
    "measured": {"flow": 1.6, "travel_time_all": 99},
}


@pytest.fixture(autouse=True)
def one_mesh_for_each_floor(monkeypatch, made={}):  # noqa: B006
    def make_mesh(plan, size):
        key = plan.outline, size, *plan.lines.items()
        return made.get(key) or made.setdefault(key, fc.make_mesh(plan, size))

    monkeypatch.setattr(prediction, "make_mesh", make_mesh)


validate = functools.partial(fc.validate, size=0.5)


def row_of(run, law=LAW):
    return validate(run, law).rows[0]


def test_a_steady_stream_takes_the_time_of_its_law():
    row = row_of(WALK)
    assert (row["quantity"], row["unit"]) == ("travel time", "s")
    assert row["predicted"] == pytest.approx(4 * THIN, rel=0.02)
    assert row["error"] == pytest.approx(row["predicted"] / 4 - 1)
    assert row["predicted_density"] == pytest.approx(THIN, rel=0.02)


def test_the_wait_outside_counts():
    few, many = (row_of(WALK | {"streams": [STREAM | {"counts": [n]}]}) for n in (40, 80))
    # The mean wait is half the time that the entrance takes to let everyone in.
    assert many["predicted"] - few["predicted"] == pytest.approx(40 / 1.96 / 2, rel=0.1)


def test_a_waiting_crowd_is_judged_on_its_flow():
    row = row_of(QUEUE)
    assert (row["quantity"], row["measured"]) == ("flow", 1.6)
    assert row["predicted"] == pytest.approx(1.96, rel=0.02)


def test_an_excerpt_begins_with_its_people_and_is_judged_in_its_window():
    places = [[x, 0.5] for x in np.linspace(2, 4, 20)]  # denser than the jam, until spread
    stream = STREAM | {"arrivals": [], "present_at_start": places}
    run = WALK | {"streams": [stream], "measured": {"flow": 1, "window": [1, 4]}}
    assert row_of(run)["predicted"] == pytest.approx(1.96, rel=0.02)
    run["measured"] = {"flow": 1, "window": [0, 40]}
    assert row_of(run)["predicted"] == pytest.approx(20 / 40, rel=1e-3)


def test_a_crowd_that_stops_is_reported_as_locked(monkeypatch):
    shut = [fc.Exit("out", open=[[0, 5]])]
    monkeypatch.setattr(prediction, "Problem", functools.partial(fc.Problem, exits=shut))
    table = validate(QUEUE, LAW)
    assert (table["locked"], table["error"]) == ([True], [None])
    assert "locked" in str(table).splitlines()[1]


@pytest.mark.slow
def test_a_fit_finds_the_law_behind_the_runs():
    exact = WALK | {"measured": {"travel_time_all": 4 * min(np.roots([-1.2 / 6, 1.2, -1]))}}
    runs = [exact, *[QUEUE | {"measured": {"flow": 1.2 * 6 / 4}}] * 2]
    law = fc.calibrate(runs, "greenshields", ["free_speed", "jam_density"], size=0.5).law
    assert (law.free_speed, law.jam_density) == pytest.approx((1.2, 6), rel=0.04)


@pytest.mark.slow
def test_a_fit_tells_what_the_runs_leave_open():
    with pytest.warns(fc.FemcrowdWarning) as notes:
        law = fc.calibrate(QUEUE, "juelich", ["capacity", "two_way"], size=0.5).law
    assert (law.capacity, law.two_way) == pytest.approx((1.6, fc.Juelich().two_way), rel=0.02)
    assert "do not determine two_way:" in str(notes[0].message)
    assert "test nothing" in str(notes[1].message)


@pytest.mark.slow
def test_a_law_of_ones_own_can_be_fitted():
    @dataclass(frozen=True)
    class Tired(fc.Greenshields):
        def speed(self, density):
            return 0.5 * super().speed(density)

    table = fc.calibrate([QUEUE] * 2, Tired(), "free_speed", size=0.5)
    assert table.law.capacity == pytest.approx(1.6, rel=0.02)


def test_the_shipped_runs_carry_their_credit_and_are_split_by_kind():
    shipped = json.loads(SHIPPED.read_bytes())
    assert "CC BY 4.0" in shipped["credit"]
    assert all(run["doi"].startswith("10.34735/") for run in shipped["runs"])
    for kind in {run.kind for run in select(None)} - {"t-junction"}:
        halves = [run.half for run in select(kind)]
        assert abs(halves.count("fitted") - halves.count("held-out")) <= 1
    assert [run.name for run in select(["AO-*", "ao-300-400"])] == ["ao-500-400", "ao-300-400"]


def test_the_command_saves_a_table_and_a_picture(tmp_path, capsys):
    path = tmp_path / "mine.json"
    path.write_text(json.dumps(QUEUE | {"name": "=1+1", "kind": "$^"}), encoding="utf-16")
    words = ["validate", str(path), "--law", "IMO", "--size", "0.5", "--out", str(tmp_path)]
    assert main(words) == 0
    assert "capacity 1.30 people/(m·s)" in capsys.readouterr().out
    with (tmp_path / "validation.csv").open(encoding="utf-8") as file:
        (row,) = csv.DictReader(file)
    assert row["run"] == "'=1+1"
    assert float(row["predicted"]) == pytest.approx(1.3, rel=0.03)
    assert (tmp_path / "validation.png").read_bytes().startswith(b"\x89PNG")
    (tmp_path / "validation.csv").write_text("my own\n", encoding="utf-8")
    assert main(words) == 2
    assert (tmp_path / "validation.csv").read_text(encoding="utf-8") == "my own\n"


def stream(**entries):
    return {"streams": [STREAM | entries]}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"floor": None}, "'floor' is missing"),
        ({"floor": "POLYGON ((0 0, 1 1"}, "floor: not valid WKT"),
        ({"exits": {"in": [[4, 0], [4, 1]]}}, "'in' lie apart"),
        ({"streams": []}, "streams must be a list"),
        (stream(exit="door", counts=[1]), "stream 1: unknown exit 'door'"),
        (stream(), "give either arrivals"),
        (stream(arrivals=[]), "nobody in them"),
        (stream(arrivals=[0, -1]), "must not be negative"),
        (stream(arrivals=["0:01"]), "must be a number"),
        (stream(arrivals=[1.7e9]), "count seconds from the first"),
        (stream(arrivals=[0, 1], people=3), "people is 3, but 2"),
        (stream(arrivals=[], present_at_start=[[9, 9]]), "off the floor"),
        (stream(arrivals=[], present_at_start=[[1, 1]]), "give flow in people/s"),
        ({"measured": {"density": 1}}, "nothing to judge it on"),
        ({"measuring_area": None}, "needs the run's measuring_area"),
        ({"measuring_area": "POLYGON ((9 9, 9 8, 8 8, 9 9))"}, "lies outside the plan"),
    ],
)
def test_a_bad_run_is_refused(tmp_path, capsys, change, cause):
    (tmp_path / "bad.json").write_text(json.dumps(WALK | change), encoding="utf-8")
    assert main(["validate", str(tmp_path), "--out", str(tmp_path / "out")]) == 2
    message = capsys.readouterr().err
    assert "bad.json" in message and cause in message


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["bottlenecks"], "did you mean 'bottleneck'"),
        (["missing.json"], "cannot read the file"),
        (["--law", "table"], "unknown law"),
        (["--size", "0"], "--size must be positive"),
        (["--fit", "capacty"], "did you mean 'capacity'"),
        (["--law", "imo", "--fit", "capacity"], "none is defined"),
    ],
)
def test_a_bad_command_is_refused(tmp_path, capsys, words, cause):
    assert main(["validate", *words, "--out", str(tmp_path)]) == 2
    assert cause in capsys.readouterr().err


def test_a_misspelt_key_is_told():
    with pytest.warns(fc.FemcrowdWarning, match="did you mean 'travel_time_all'"):
        select(WALK | {"measured": {"flow": 1, "travel_time": 4}, "notes": "any"})
