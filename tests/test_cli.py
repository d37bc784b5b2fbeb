import json
import os
import runpy
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from floors import corridor

import femcrowd as fc
from femcrowd.cli.main import main

ROOT = Path(__file__).parents[1]
HALL = (ROOT / "tests" / "data" / "hall.toml").read_text()
READY = """
[plan]
file = "corridor.msh"
{size}
[lines]
door = [[10, {door}], [10, 2]]
[[groups]]
name = "crowd"
route = ["door"]
start = [{{ zone = "left", people = 5 }}]
[run]
until = 60
"""


def run_text(folder, text, encoding="utf-8"):
    (folder / "case.toml").write_bytes(text.encode(encoding))
    return main(["run", str(folder / "case.toml"), "--out", str(folder / "out")])


@pytest.fixture
def without_gmsh(tmp_path):
    """An environment in which importing gmsh fails as it does without its system libraries."""
    (tmp_path / "broken").mkdir()
    (tmp_path / "broken" / "gmsh.py").write_text("raise OSError('libGLU.so.1: cannot open')")
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path / "broken"), str(ROOT)])}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_run_writes_the_folder_and_says_where(tmp_path, capsys, encoding):
    assert run_text(tmp_path, HALL.replace("\n", "\r\n"), encoding) == 0
    printed = capsys.readouterr()
    assert str(tmp_path / "out") in printed.out
    assert "40.0 initial, 10.0 entered" in printed.out
    assert "100%" in printed.err
    files = {path.name for path in (tmp_path / "out").iterdir()}
    assert files == {"flow.xdmf", "history.csv", "summary.json", "peak_density.png", "data"}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            "free_speed",
            "free_sped",
            "[speed]: unknown key 'free_sped' (did you mean 'free_speed'?)",
        ),
        ("[run]", "[rnu]", "unknown key 'rnu'"),
        ("people = 40", "persons = 40", "start entry 1: unknown key 'persons'"),
        ("capacity", "capasity", "[exits.door]: unknown key 'capasity'"),
        ('"hughes"', '"greenshields"', "unknown key 'transition_density'"),
        ('"hughes"', '"huges"', "unknown law 'huges'"),
        ('"dg0"', '"dg7"', "unknown scheme 'dg7'"),
        ('["door"]', '["exit"]', "unknown goal 'exit'; choose from 'column', 'door', 'gate'"),
        ('zone = "stalls"', 'zone = "stall"', "unknown zone 'stall'"),
        ('line = "gate"', 'line = "stalls"', "unknown inflow line 'stalls'"),
        ("[[10, 2.5], [10, 3.5]]", "[[11, 2.5], [11, 3.5]]", "line 'door' is not on the plan"),
        ("[[8, 5], [8, 6]]", "[[8, 0], [8, 6]]", "cannot reach its goal 'door'"),
        ("people = 40", "people = -4", "people must not be negative"),
        ("people = 40", "people = nan", "people must be a finite number, not nan"),
        ("people = 40", 'people = "40"', "people must be a number"),
        ("people = 40", "people = true", "people must be a number"),
        ("[5, 0]]", "[5, -1]]", "rate must not be negative"),
        ("mesh_size = 0.8", "mesh_size = -1", "mesh_size must be positive"),
        ("mesh_size = 0.8", "", "'mesh_size' is missing"),
        ("until = 12", "until = nan", "until must be a finite"),
        ("until = 12", "", "'until' is missing"),
        ("people = 40", "people = 89", "more people than fit"),
        ("10 0, 10 6", "10 6, 10 0", "crosses itself (self-intersection) at (5, 3) m"),
        ("free_speed = 1.3", "free_speed = 1,3", "mend 'free_speed = 1,3'"),
        ("format = 1", "format = 2", "upgrade"),
        ('wkt = "', 'file = "gone.wkt" # ', "gone.wkt: cannot read"),
    ],
)
def test_bad_input_exits_2_and_names_the_cause(tmp_path, capsys, old, new, cause):
    assert old in HALL
    assert run_text(tmp_path, HALL.replace(old, new)) == 2
    message = capsys.readouterr().err
    assert cause in message
    assert "case.toml" in message
    assert message.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_a_code_page_is_not_guessed(tmp_path, capsys):
    assert run_text(tmp_path, HALL.replace("audience", "invités"), "cp1252") == 2
    assert "save the file as UTF-8" in capsys.readouterr().err


def test_unknown_model_is_blamed_on_the_flag_and_not_on_the_file(capsys):
    assert main(["run", "jamarat", "--model", "cells"]) == 2
    assert "error: --model: unknown model 'cells'" in capsys.readouterr().err


def test_unknown_example_lists_the_examples(capsys):
    assert main(["run", "jamrat"]) == 2
    assert "'jamarat', 'jamarat_today', 'mosque'" in capsys.readouterr().err


def test_output_folder_with_other_files_exits_2(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    assert main(["run", "mosque", "--out", str(tmp_path)]) == 2
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]


@pytest.mark.slow
def test_lines_on_a_ready_mesh(tmp_path, capsys):
    fc.write_mesh(corridor(0.5), tmp_path / "corridor.msh")
    assert run_text(tmp_path, READY.format(size="", door=1)) == 0
    assert fc.load_result(tmp_path / "out").summary["triangles"] == len(corridor(0.5).triangles)
    assert run_text(tmp_path, READY.format(size="", door=1.2)) == 2
    assert "give mesh_size" in capsys.readouterr().err
    assert run_text(tmp_path, READY.format(size="mesh_size = 0.4", door=1.2)) == 0
    result = fc.load_result(tmp_path / "out")
    assert result.mesh.describe()["lines"]["door"] == pytest.approx(0.8)
    assert result.count("middle")[-1] == pytest.approx(5, rel=1e-5)


def test_mesh_describes_and_saves_a_plan(tmp_path, capsys):
    plan, out = tmp_path / "hall.wkt", tmp_path / "new" / "hall.msh"
    plan.write_text(
        "GEOMETRYCOLLECTION (POLYGON ((0 0, 8 0, 8 5, 0 5, 0 0), (1 1, 2 1, 2 3, 1 1)))"
    )
    assert main(["mesh", str(plan), "--size", "0.5", "--out", str(out), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["area"], facts["holes"], facts["lines"]) == (pytest.approx(39), 1, {})
    assert len(fc.read_mesh(out).triangles) == facts["triangles"]
    assert main(["mesh", str(out), "--out", str(out)]) == 2
    assert main(["mesh", str(plan), "--size", "nan"]) == 2
    assert main(["mesh", str(ROOT / "tests" / "data" / "hall.toml")]) == 0
    assert "zone stalls: 16.00 m²" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "maker"),
    [("jamarat", "make_bridge"), ("mosque", "make_hall"), ("tawaf", "make_mataf")],
)
@pytest.mark.slow
def test_shipped_meshes_match_their_generators(name, maker):
    made = runpy.run_path(ROOT / "meshes" / f"{name}.py")[maker]().describe()
    shipped = fc.read_scenario(name).problem.mesh.describe()
    for key in ("area", "holes", "lines", "zones"):
        assert shipped[key] == pytest.approx(made[key])


@pytest.mark.slow
@pytest.mark.parametrize(("name", "people"), [("jamarat", 1500), ("mosque", 1600), ("tawaf", 2700)])
def test_examples_run_where_gmsh_cannot_load(tmp_path, without_gmsh, name, people):
    command = [sys.executable, "-m", "femcrowd", "run", name]
    subprocess.run(command, cwd=tmp_path, env=without_gmsh, check=True, capture_output=True)
    summary = fc.load_result(tmp_path / "out" / name).summary
    assert summary["people"]["left"] == pytest.approx(people, rel=1e-6)
    if name == "tawaf":
        assert summary["crossings"]["start"] == pytest.approx(8 * people, rel=1e-3)
        assert summary["crossings"]["say"] == pytest.approx(0.8 * people, rel=1e-3)


@pytest.mark.slow
def test_meshing_without_gmsh_gives_the_command_that_mends_it(without_gmsh):
    command = [sys.executable, "-m", "femcrowd", "mesh", ROOT / "tests" / "data" / "hall.toml"]
    child = subprocess.run(command, env=without_gmsh, capture_output=True, text=True)
    assert child.returncode == 1
    assert "apt-get install -y libglu1-mesa" in child.stderr
    assert "Traceback" not in child.stderr


@pytest.mark.slow
def test_ctrl_c_keeps_the_finished_frames(tmp_path, without_gmsh):
    code = (
        "import signal, sys\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "import femcrowd.__main__"
    )
    command = [sys.executable, "-c", code, "run", "jamarat", "--out", tmp_path / "out"]
    with subprocess.Popen(command, env=without_gmsh, stderr=subprocess.PIPE, text=True) as child:
        while not (tmp_path / "out" / "data" / "frame_000003.bin").exists():
            assert child.poll() is None
            time.sleep(0.01)
        child.send_signal(signal.SIGINT)
        assert "Traceback" not in child.communicate()[1]
    assert child.returncode == 130
    assert fc.load_result(tmp_path / "out").times[:4].tolist() == [0, 10, 20, 30]
