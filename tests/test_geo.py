"""gmsh scripts, and the child processes that mesh."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import femcrowd as fc
from femcrowd.cli.main import main
from femcrowd.meshing import geo
from femcrowd.meshing.geo_guard import drawing_only

ROOM = """// Save this; SystemCall "is only a comment";
Point(1) = {0, 0, 0, 1}; Point(2) = {4, 0, 0, 1}; Point(3) = {4, 3, 0, 1}; Point(4) = {0, 3, 0, 1};
For n In {1:4}
  Line(n) = {n, n % 4 + 1};
EndFor
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
"""


def script(folder, text, name="plan.geo"):
    (folder / name).write_text(text)
    return folder / name


def test_script_keeps_its_names_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script(tmp_path, ROOM, "room.geo")
    script(tmp_path, f'Printf("x") > "{tmp_path}/opt.txt";', "plan.geo.opt")
    path = script(
        tmp_path,
        f"""Include "room.geo"; MergeGap = 2; General.LogFileName = "{tmp_path}/log.txt";
        Physical Curve("Save // System") = {{MergeGap}}; Physical Curve(7) = {{-4}};
        Mesh.SaveAll = 1; Printf("%g", 1) >> "{tmp_path}/a.txt"; Mesh 2; Save "{tmp_path}/a.msh";
        Exit;
        """,
    )
    with pytest.warns(fc.FemcrowdWarning, match="skipped (Printf|Save) in line 3"):
        mesh = fc.read_mesh(path, units="ft", size=0.1)
    assert mesh.area == pytest.approx(12 * 0.3048**2)
    assert mesh.describe()["lines"] == pytest.approx({"Save // System": 0.9144, "7": 0.9144})
    assert len(mesh.lines["7"]) == 10
    assert (np.diff(mesh.points[mesh.lines["7"]], axis=1)[..., 1] > 0).all()
    assert {path.name for path in tmp_path.iterdir()} == {"room.geo", "plan.geo", "plan.geo.opt"}


@pytest.mark.parametrize(
    "statement",
    [
        'SystemCall "touch mark";',
        'System/**/StrCat("touch ", "mark");',
        'NonBlockingSystemCall "touch mark";',
        'S2N[StrCat("Sys", "tem")] "touch mark";',
        "Field[1] = ExternalProcess;",
        'OnelabRun("a", "touch mark");',
        "Plugin(CutPlane).Run;",
        'Include "other.geo";',
        'Merge "other.geo";',
        'Merge "other.msh";',
        'Include StrCat("other", ".geo");',
    ],
)
def test_commands_are_refused_with_their_line(tmp_path, monkeypatch, statement):
    monkeypatch.chdir(tmp_path)
    for name in ("other.geo", "other.msh"):
        script(tmp_path, 'SystemCall "touch mark";', name)
    with pytest.raises(fc.InputError, match=r"plan\.geo: line 7: .*--allow-commands"):
        fc.read_mesh(script(tmp_path, ROOM + statement))
    assert not (tmp_path / "mark").exists()


FRAGMENTS = ["Sys", "tem", "System", "Save", "Merge", "If(0)", "EndIf", "/*", "*/", "//", "Printf"]


@pytest.mark.filterwarnings("ignore::femcrowd.FemcrowdWarning")
@given(st.lists(st.sampled_from([*FRAGMENTS, *"\"';=1 \n"]), max_size=12))
def test_gmsh_never_sees_a_command_even_inside_a_string(tmp_path_factory, fragments):
    path = script(tmp_path_factory.mktemp("geo"), 'If(0) "EndIf System" ' + "".join(fragments))
    try:
        text = drawing_only(path).text
    except fc.InputError as error:
        assert "--allow-commands" in str(error)
    else:
        assert not [word for word in ("System", "Save", "Merge", "Print") if word in text]


def test_only_the_user_can_allow_commands(tmp_path, capsys):
    text = f'{ROOM}SystemCall "echo > {tmp_path}/mark";\n'
    scenario = script(tmp_path, '[plan]\nfile = "plan.geo"\nallow_commands = true', "a.toml")
    for path in (script(tmp_path, text), script(tmp_path, text, "disguised.msh"), scenario):
        assert main(["mesh", str(path)]) == 2
    assert not (tmp_path / "mark").exists()
    assert main(["mesh", str(tmp_path / "plan.geo"), "--allow-commands"]) == 0
    assert (tmp_path / "mark").exists()
    assert "12.00 m²" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("\n\nPoint(9) = {1, 2;", "line 9: syntax error"),
        ("Mesh.MeshSizeMax = 1e-5;", "the limit is 20,000,000"),
        ('Include "plan.geo";', "circle"),
        ("Translate {1, 1, 0} { Duplicata { Surface{1}; } }", "surfaces overlap"),
    ],
)
def test_bad_scripts_are_refused(tmp_path, statement, cause):
    with pytest.raises(fc.InputError, match=cause):
        fc.read_mesh(script(tmp_path, ROOM + statement))


def test_endless_script_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(geo, "TIME_LIMIT", 0.5)
    with pytest.raises(fc.InputError, match="did not finish"):
        fc.read_mesh(script(tmp_path, "For n In {0:1e15}\nEndFor\n"))


@pytest.mark.slow
def test_ctrl_c_while_meshing_leaves_no_process_and_no_file(tmp_path):
    plan = script(tmp_path, "POLYGON ((0 0, 100 0, 100 100, 0 100, 0 0))", "a.wkt")
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    code = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "import femcrowd.__main__"
    )
    command = [sys.executable, "-c", code, "mesh", plan, "--size", "0.1"]
    options = {"env": os.environ | {"TMPDIR": str(scratch)}, "start_new_session": True}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options) as child:
        while not list(scratch.glob("*/messages.txt")):
            assert child.poll() is None
            time.sleep(0.01)
        time.sleep(0.5)
        child.send_signal(signal.SIGINT)
        assert "Traceback" not in child.communicate()[1]
    assert child.returncode == 130
    assert not list(scratch.iterdir())
    with pytest.raises(ProcessLookupError):
        os.killpg(child.pid, 0)
