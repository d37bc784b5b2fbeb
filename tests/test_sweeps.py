"""Sweeps: keys, values, the table, and resuming. The runs here share this process."""

import csv
import json
import shutil
import threading
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sweeping import GATE, MESH, RATE, corridor, write_corridor

import femcrowd as fc
from femcrowd.cli.main import main
from femcrowd.studies.sweeps import keys, planning, task, values

DATA = Path(__file__).parent / "data"
HALL = tomllib.loads((DATA / "hall.toml").read_text())


class Counting(ThreadPoolExecutor):
    count = 0

    def submit(self, *arguments):
        self.count += 1
        return super().submit(*arguments)


@pytest.fixture
def pool():
    with Counting(1) as threads:
        yield threads


@pytest.fixture
def file(tmp_path):
    return write_corridor(tmp_path)


def read_csv(folder):
    with (folder / "sweep.csv").open(encoding="utf-8", newline="") as text:
        return list(csv.DictReader(text))


def test_grid_gives_each_run_its_own_values(file, pool, tmp_path):
    vary = {RATE: np.array([0.25, 0.5]), "run.until": range(2, 5, 2)}
    table = fc.sweep(file, vary, executor=pool, out=tmp_path / "out")
    assert (table[RATE], table["run.until"]) == ([0.25, 0.25, 0.5, 0.5], [2, 4, 2, 4])
    assert table["people_entered"] == pytest.approx([0.5, 1, 1, 2])
    assert np.abs(table["crossings_gate"]) == pytest.approx([0.5, 1, 1, 2])
    assert table["evacuation_time"] == [None] * 4
    assert min(table["solve_cpu_seconds"]) > 0
    assert fc.load_sweep(tmp_path / "out").rows == table.rows
    saved = read_csv(tmp_path / "out")
    assert list(saved[0]) == table.columns
    assert [float(row["peak_density"]) for row in saved] == table["peak_density"]


def test_twice_the_speed_halves_the_evacuation_time(file, pool):
    cases = [{"groups.1.inflow": None, "groups.1.start": {"people": 6}}]
    table = fc.sweep(file, {"speed.free_speed": [1, 2]}, cases=cases, until=60, executor=pool)
    slow, fast = table["evacuation_time"]
    assert slow == pytest.approx(2 * fast)
    assert table["people_left"] == pytest.approx([6, 6], abs=1e-3)


def test_case_shows_the_scenarios_own_value_where_it_sets_none(file, pool):
    table = fc.sweep(file, cases=[{RATE: 0.25}, {"run.until": 1}], executor=pool)
    assert (table[RATE], table["run.until"]) == ([0.25, 0.5], [2, 1])


def test_each_floor_is_meshed_once(file, pool, monkeypatch):
    meshed, mesh_of = [], planning.mesh_from_tables
    monkeypatch.setattr(planning, "mesh_from_tables", lambda *a: meshed.append(a) or mesh_of(*a))
    plans = [{"wkt": "POLYGON ((0 0, 4 0, 4 1, 0 1, 0 0))", "mesh_size": 0.4}, {"file": "way.msh"}]
    lines = {"gate": [[0, 0], [0, 1]], "door": [[4, 0], [4, 1]]}
    cases = [{"plan": plans[0], "lines": lines}, {"plan": plans[1]}]
    table = fc.sweep(file, {RATE: [0.1, 0.2, 0.3]}, cases=cases, executor=pool)
    assert len(meshed) == 2
    assert table["triangles"][0] > table["triangles"][3] == len(MESH.triangles)


@pytest.mark.parametrize(
    ("key", "steps"),
    [
        ("plan.mesh_size", ("plan", "mesh_size")),
        ("groups.audience.start.stalls.people", ("groups", 0, "start", 0, "people")),
        ("groups.1.inflow.gate.rate.2.1", ("groups", 0, "inflow", 0, "rate", 1, 0)),
        ('exits."door 1.2".capacity', ("exits", "door 1.2", "capacity")),
        ("lines.door.2.2", ("lines", "door", 1, 1)),
    ],
)
def test_key_leads_to_its_value(key, steps):
    assert keys.steps_to(HALL, key) == steps
    assert keys.value_at(keys.with_values(HALL, {key: 7}), key) == 7
    assert keys.value_at(HALL, key) != 7


def test_lone_table_stands_for_a_list_of_one():
    tables = {"groups": {"name": "all", "start": {"people": 1}}}
    for key in ("groups.all.start.1.people", "groups.1.start.people", "groups.start.people"):
        assert keys.with_values(tables, {key: 2})["groups"]["start"] == {"people": 2}


def test_numbers_count_the_entries_before_any_is_removed():
    tables = {"groups": [{"name": "a"}, {"name": "b"}, {"name": "1"}]}
    changes = {"groups.a": None, "groups.2.x": 2, "groups.1.x": 3, "exits.door.open": None}
    wanted = [{"name": "b", "x": 2}, {"name": "1", "x": 3}]
    assert keys.with_values(tables, changes) == {"groups": wanted}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"vary": {"speed.free_sped": [1]}}, "did you mean 'free_speed'"),
        ({"vary": {"speed.free_sped": [1, 2]}, "skip_invalid": True}, "did you mean"),
        ({"vary": {"groups.croud.speed_factor": [1]}}, "did you mean 'crowd'"),
        ({"vary": {"groups.0.speed_factor": [1]}}, "unknown entry '0'"),
        ({"vary": {"zones.new": [[[0, 0], [1, 0], [1, 1]]]}}, "unknown name in .zones"),
        ({"vary": {"run..until": [1]}}, "single dots"),
        ({"vary": {"run.until.x": [1]}}, "has no part"),
        ({"vary": {RATE: [1, -1]}}, "run 2 .*rate = -1.*negative"),
        ({"vary": {"run.scheme": "dg0"}}, "must be a list"),
        ({"vary": {"run.scheme": []}}, "empty"),
        ({"vary": {"run.model": ["continuum", "ants"]}}, "unknown model 'ants'"),
        ({"vary": {"run.until": [None]}}, "longest time is missing"),
        ({"vary": {"run.until": [1]}, "until": 2}, "both given and varied"),
        ({"vary": {"format": [2]}}, "cannot be varied"),
        ({"vary": {RATE: [1], "groups.1.inflow": [[]]}}, "set the same value"),
        ({"vary": {RATE: [1]}, "cases": [{RATE: 2}]}, "both varied and set"),
        ({"vary": {RATE: range(1000), "run.until": range(1000)}}, "1,000,000 runs"),
        ({"vary": {RATE: [1]}, "jobs": 2}, "not both"),
        ({}, "nothing is varied"),
    ],
)
def test_bad_sweep_is_refused_before_any_run(file, pool, tmp_path, options, words):
    with pytest.raises(fc.InputError, match=words):
        fc.sweep(file, **options, executor=pool, out=tmp_path / "out")
    assert pool.count == 0
    assert not (tmp_path / "out").exists()


def test_invalid_runs_can_be_recorded(file, pool):
    table = fc.sweep(file, {RATE: [-1, 0.5]}, skip_invalid=True, executor=pool)
    assert table["status"] == ["invalid", "ok"]
    assert "negative" in table.rows[0]["error"]


def test_value_that_changes_nothing_is_noted(file, pool):
    with pytest.warns(fc.FemcrowdWarning) as notes:
        table = fc.sweep(file, {"plan.mesh_size": [1, 0.5]}, executor=pool)
    assert "used as it is" in table.rows[1]["notes"]
    assert ["very same problem" in str(note.message) for note in notes] == [False, True]


def test_function_is_checked(pool):
    def altering(rate):
        shared.groups = corridor(rate).groups
        return shared

    shared = corridor(1)
    for function, vary, words in [
        (corridor, {"rat": [1]}, "did you mean 'rate'"),
        (lambda rate: None, {"rate": [1]}, "must return a Problem"),
        (lambda rate: 1 / rate, {"rate": [0]}, "ZeroDivisionError"),
        (altering, {"rate": [1, 2]}, "run 1 changed"),
        (shared, {"rate": [1]}, "not Problem"),
    ]:
        with pytest.raises(fc.InputError, match=words):
            fc.sweep(function, vary, until=1, executor=pool)
    assert pool.count == 0


def test_users_text_stays_text(pool, tmp_path):
    texts = ["=1+1", 'a,"b"', "../قاعة", "two\rlines", [1, "x"], fc.Greenshields, -2]
    with pytest.warns(fc.FemcrowdWarning, match="very same"):
        fc.sweep(
            lambda status: corridor(1), {"status": texts}, until=1, executor=pool, out=tmp_path
        )
    rows = read_csv(tmp_path)
    wanted = ["'=1+1", 'a,"b"', "../قاعة", r"'two\rlines'", '[1, "x"]', "Greenshields", "-2"]
    assert [row["status (varied)"] for row in rows] == wanted
    assert {row["status"] for row in rows} == {"ok"}
    assert len(list((tmp_path / "rows").iterdir())) == len(texts)


def test_resume_runs_only_what_is_new_or_outdated(file, pool, tmp_path):
    options = {"executor": pool, "out": tmp_path / "out", "resume": True}
    first = fc.sweep(file, {RATE: [0.1, 0.2]}, **options)
    grown = fc.sweep(file, {RATE: [0.3, 0.2, 0.1]}, **options)
    assert pool.count == 3
    assert grown["wall_seconds"][:0:-1] == first["wall_seconds"]
    file.write_text(file.read_text().replace("until = 2", "until = 3"))
    with pytest.warns(fc.FemcrowdWarning, match="changed since 2 of the runs"):
        table = fc.sweep(file, {RATE: [0.1, 0.2]}, **options)
    assert table["people_entered"] == pytest.approx([0.3, 0.6])
    fc.sweep(file, {RATE: [0.1, 0.2]}, **options | {"resume": False})
    assert pool.count == 7


def test_changed_table_or_function_outdates_a_run(file, pool, tmp_path):
    def pulse(end):
        return lambda: corridor(lambda t: 0.5 * (t < end))

    for rate in (0.25, 0.5):
        (tmp_path / "rates.csv").write_text(f"time,rate\n0,{rate}\n9,{rate}\n")
        options = {"executor": pool, "out": tmp_path / "out", "resume": True}
        with fc.errors.collected_notes():
            table = fc.sweep(file, {RATE: ["rates.csv"]}, **options)
        assert table["people_entered"] == pytest.approx([2 * rate])
    digests = [planning.plan(pulse(end), [{}], 1e5, False)[0].digest for end in (2, 2, 3)]
    assert digests[0] == digests[1] != digests[2]


def test_failed_run_is_recorded_and_tried_again(pool, tmp_path):
    class Flaky(fc.Scenario):
        def run(self, *arguments, **options):
            if faults and self.until == 1:
                raise faults.pop()
            return super().run(*arguments, **options)

    def build(until):
        return Flaky(corridor(0.5), until)

    faults, options = [MemoryError("no\nroom")], {"executor": pool, "out": tmp_path}
    table = fc.sweep(build, {"until": [1, 2]}, **options)
    assert (table["status"], table["error"]) == (["failed", "ok"], ["MemoryError: no room", None])
    assert "run 1: MemoryError" in str(table)
    table = fc.sweep(build, {"until": [1, 2]}, **options, resume=True)
    assert (table["status"], pool.count) == (["ok", "ok"], 3)


@pytest.mark.parametrize("sees_folder", [True, False])
def test_kept_result_is_that_of_its_row(file, pool, tmp_path, monkeypatch, sees_folder):
    if not sees_folder:
        monkeypatch.setattr(task, "is_open_here", lambda *_: False)
    out = tmp_path / "out"
    options = {"executor": pool, "out": out, "resume": True}
    fc.sweep(file, {RATE: [0.5]}, **options, until=4)
    fc.sweep(file, {RATE: [0.5]}, **options, until=4, keep=True)
    with pytest.warns(fc.FemcrowdWarning, match="run again"):
        fc.sweep(file, {RATE: [0.5]}, **options, keep=True)
    (row,) = fc.sweep(file, {RATE: [0.5]}, **options, keep=True).rows
    result = fc.load_result(out / row["folder"])
    assert (pool.count, list(result.times)) == (3, [0, 1, 2])
    assert result.summary["people"]["entered"] == row["people_entered"] == pytest.approx(1)
    shutil.rmtree(out / "runs")
    assert fc.sweep(file, {RATE: [0.5]}, **options)["folder"] == [None]


def test_unfinished_kept_run_is_taken_up(pool, tmp_path):
    class Cramped(fc.Scenario):
        def run(self, out, **options):
            return super().run(out, **options, max_output=limits.pop())

    def run_id():
        (summary,) = tmp_path.glob("runs/*/summary.json")
        return json.loads(summary.read_text())["run_id"]

    def build():
        crowd = fc.Group("crowd", ["door"], start=[fc.Start(people=4, delay=1500)])
        return Cramped(fc.Problem(MESH, fc.Greenshields(0.1), [crowd]), 1500, 300)

    limits = [1, 2.1e-5]  # GB; the second holds four frames
    options = {"cases": [{}], "executor": pool, "out": tmp_path, "keep": True, "resume": True}
    assert fc.sweep(build, **options)["status"] == ["failed"]
    first = run_id()
    assert fc.sweep(build, **options)["time"] == [1500]
    assert run_id() == first


def test_cpu_time_of_threads_is_not_mixed_up():
    class Meeting(fc.Scenario):
        def run(self):
            both.wait(60)
            return super().run()

    both = threading.Barrier(2)
    with ThreadPoolExecutor(2) as threads:
        table = fc.sweep(
            lambda rate: Meeting(corridor(rate), 2), {"rate": [0.2, 0.4]}, executor=threads
        )
    assert table["people_entered"] == pytest.approx([0.4, 0.8])
    assert table["solve_cpu_seconds"] == [None, None]


def test_folder_of_other_files_is_left_alone(file, pool, tmp_path):
    with pytest.raises(fc.InputError, match="no sweep"):
        fc.sweep(file, {RATE: [1]}, executor=pool, out=tmp_path)
    with pytest.raises(fc.InputError, match="out="):
        fc.sweep(file, {RATE: [1]}, executor=pool, keep=True)
    with pytest.raises(fc.InputError, match="not a femcrowd sweep"):
        fc.load_sweep(tmp_path)


def test_sweep_of_format_1_opens_and_resumes(file, pool, tmp_path):
    out = shutil.copytree(DATA / "sweep_format_1", tmp_path / "out")
    table = fc.load_sweep(out)
    assert (table[RATE], table["status"]) == ([0.25, -1, 0.5], ["ok", "invalid", "pending"])
    assert table.rows[0]["people_entered"] == pytest.approx(0.5)
    with fc.errors.collected_notes():  # a later release runs the first again
        table = fc.sweep(file, {RATE: [0.25, 0.5]}, executor=pool, out=out, resume=True)
    assert table["people_entered"] == pytest.approx([0.5, 1])
    (out / "sweep.json").write_text(json.dumps({"generator": "femcrowd", "format": 2}))
    with pytest.raises(fc.InputError, match="upgrade"):
        fc.load_sweep(out)


TYPED = st.recursive(
    st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text("a,'\"[{ é\\"),
    st.lists,
    max_leaves=5,
)


@given(st.lists(TYPED, min_size=1))
def test_typed_values_come_back(wanted):
    typed = ",".join(json.dumps(value, ensure_ascii=False) for value in wanted)
    assert values.parse_values(typed) == wanted


def test_text_needs_no_quotes():
    parsed = values.parse_values("dg0, .5,none,TRUE,king's gate,2024-01-02,{a=1,b='x,y'}")
    assert parsed == ["dg0", 0.5, None, True, "king's gate", "2024-01-02", {"a": 1, "b": "x,y"}]


@pytest.mark.parametrize(
    "text",
    [
        'a,b\n1.5,"[1, 2]"\n\n,x\n',
        "sep=;\r\na;b;\r\n1.5;[1, 2];\r\n;x",
        "# of, May\na\tb\n1.5\t[1,2]\n\tx",
    ],
)
def test_cases_are_read_from_a_file(tmp_path, text):
    (tmp_path / "cases.csv").write_bytes(text.encode("utf-16"))
    assert values.read_cases(tmp_path / "cases.csv") == [{"a": 1.5, "b": [1, 2]}, {"b": "x"}]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a;b\n1,5;2", "line 2: '1,5' may have decimals"),
        ("a;b\n1.500;2", "thousands"),
        ("a\n1,5", "no key above"),
        ("a,a\n1,2", "two columns"),
        ("a,b\n", "a row for each case"),
        ("a\n[1", "no TOML value"),
    ],
)
def test_doubtful_cases_are_refused(tmp_path, text, words):
    (tmp_path / "cases.csv").write_text(text)
    with pytest.raises(fc.InputError, match=words):
        values.read_cases(tmp_path / "cases.csv")


@pytest.mark.parametrize("flags", [["until"], ["a=1", "--vary", "a=2"], [f"{GATE}.rat=1"]])
def test_command_refuses_bad_flags(file, tmp_path, capsys, flags):
    assert main(["sweep", str(file), "--out", str(tmp_path / "out"), "--vary", *flags]) == 2
    assert capsys.readouterr().err.count("\n") == 1
