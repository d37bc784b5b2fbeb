import csv
import itertools
import json
import shutil
import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import pyvista
from floors import UNIT_LAW, corridor, room_problem

import femcrowd as fc
from femcrowd import files
from femcrowd.scenario.scenario import scenario_from_tables

ODD_NAME = "حجاج <a&b> \"x\" 'y' $1^$"
FIELDS = {"density", "velocity", "peak_density", "density_east", f"density_{ODD_NAME}"}
PARAVIEW_SCRIPT = """
import json, sys
from paraview import servermanager, simple
from vtkmodules.util.numpy_support import vtk_to_numpy
seen = []
path = sys.argv[1]
for reader in (simple.XDMFReader(FileNames=[path]), simple.Xdmf3ReaderS(FileName=[path]),
               simple.Xdmf3ReaderT(FileName=[path])):
    reader.UpdatePipelineInformation()
    frames = []
    for time in reader.TimestepValues:
        reader.UpdatePipeline(time)
        grid = reader.GetClientSideObject().GetOutputDataObject(0)
        grid = grid.GetBlock(0) if grid.IsA("vtkMultiBlockDataSet") else grid
        arrays = [data.GetArray(n) for data in (grid.GetCellData(), grid.GetPointData())
                  for n in range(data.GetNumberOfArrays())]
        frames.append([time, {a.GetName(): float(vtk_to_numpy(a).sum()) for a in arrays}])
    seen.append(frames)
print(json.dumps(seen))
"""


def odd_problem():
    mesh = fc.add_names(corridor(), lines={'=1+1,"x"': [(5, 0), (5, 2)], "time": [(0, 0), (0, 2)]})
    groups = [
        fc.Group("east", ["east"], start=fc.Start(density=0.2), inflow=fc.Inflow("west", 0.32)),
        fc.Group(ODD_NAME, ["west"]),
    ]
    return fc.Problem(mesh, UNIT_LAW, groups)


@pytest.fixture(scope="module")
def stream(tmp_path_factory):
    """A uniform stream of density 0.2 and speed 0.8, in a folder that has been moved."""
    base = tmp_path_factory.mktemp("results")
    fc.run(odd_problem(), 2.5, out=base / "first")
    return fc.load_result((base / "first").rename(base / "moved é & away"))


def test_arrays_probes_and_counts(stream):
    cells = len(stream.mesh.triangles)
    assert stream.times.tolist() == [0, 1, 2, 2.5]
    assert stream.array() == pytest.approx(np.full((4, cells), 0.2))
    assert stream.array("velocity").shape == (4, cells, 2)
    assert stream.count("middle") == pytest.approx(0.32 * stream.times)
    assert stream.probe((3.3, 0.7), "velocity")[-1] == pytest.approx([0.8, 0], abs=1e-9)
    points = [(3.3, 0.7), (0, 0), (10, 1.23)]
    assert stream.probe(points, "potential_east")[-1] == pytest.approx([6.7 / 0.8, 12.5, 0])


def test_folder_holds_what_memory_does(stream):
    memory = fc.run(odd_problem(), 2.5)
    for field in [*FIELDS, "potential_east"]:
        assert np.array_equal(memory.array(field), stream.array(field))
    assert np.array_equal(memory.people["left"], stream.people["left"])
    assert memory.mesh.describe() == stream.mesh.describe()


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda r: r.probe((11, 1)), "not on the floor"),
        (lambda r: r.array("densty"), "did you mean 'density'"),
        (lambda r: r.count("gate"), "unknown line"),
        (lambda r: r.at(9), "ends at 2.5 s"),
    ],
)
def test_bad_questions_are_refused(stream, ask, cause):
    with pytest.raises(fc.InputError, match=cause):
        ask(stream)


def test_pyvista_opens_every_time_and_field(stream):
    reader = pyvista.get_reader(stream.folder / "flow.xdmf")
    assert reader.time_values == [0, 1, 2, 2.5]
    for moment in reader.time_values:
        reader.set_active_time_value(moment)
        grid, own = reader.read(), stream.to_pyvista(moment)
        assert set(grid.cell_data) == FIELDS
        assert set(grid.point_data) == {"potential_east", f"potential_{ODD_NAME}"}
        assert grid.compute_cell_sizes()["Area"] @ grid["density"] == pytest.approx(4)
        for name in grid.array_names:
            assert np.array_equal(grid[name], own[name])


@pytest.mark.paraview
def test_paraview_opens_every_time_and_field(tmp_path):
    crowd = [
        fc.Group(name, ["door"], start=fc.Start("stalls", people=3)) for name in ("a", ODD_NAME)
    ]
    fc.run(fc.Problem(room_problem(0.4).mesh, UNIT_LAW, crowd), 12.5, out=tmp_path / "first")
    result = fc.load_result((tmp_path / "first").rename(tmp_path / "moved away"))
    (tmp_path / "read.py").write_text(PARAVIEW_SCRIPT)
    command = ["pvpython", tmp_path / "read.py", result.folder / "flow.xdmf"]
    seen = json.loads(subprocess.check_output(command, env={"PATH": "/usr/bin:/usr/local/bin"}))
    for frames in seen:
        assert [moment for moment, _ in frames] == result.times.tolist()
        for moment, sums in frames:
            grid = result.to_pyvista(moment)
            names = [*grid.cell_data, *grid.point_data]
            assert sums == pytest.approx({name: grid[name].sum() for name in names})


def hold(monkeypatch, name, refusals):
    """Refuse to replace the file `name`, as Windows does for a reader, while `refusals` last."""
    replace = Path.replace

    def replace_unless_held(partial, path):
        if path.name == name and path.exists() and next(refusals, False):
            raise PermissionError(13, "Access is denied")
        return replace(partial, path)

    monkeypatch.setattr(Path, "replace", replace_unless_held)
    monkeypatch.setattr(files, "_PAUSES", (0, 0))


def test_a_file_that_a_reader_holds_for_a_moment_is_replaced(tmp_path, monkeypatch):
    (tmp_path / "held").write_text("old")
    hold(monkeypatch, "held", iter([True, True]))
    files.replace_file(tmp_path / "held", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new"]


@pytest.mark.parametrize("name", ["flow.xdmf", "history.csv", "summary.json"])
@pytest.mark.slow
def test_a_file_that_a_reader_keeps_lags_and_catches_up(stream, tmp_path, monkeypatch, name):
    with monkeypatch.context() as patch, pytest.warns(fc.FemcrowdWarning, match=name):
        hold(patch, name, itertools.repeat(True))
        assert fc.run(odd_problem(), 2.5, out=tmp_path).times.tolist() == [0, 1, 2, 2.5]
    fc.run(odd_problem(), 2.5, out=tmp_path, resume=True)
    for index in ("flow.xdmf", "history.csv"):
        assert (tmp_path / index).read_bytes() == (stream.folder / index).read_bytes()
    assert json.loads((tmp_path / "summary.json").read_bytes())["stop_reason"] == "time is up"


def test_history_keeps_names_as_text(stream):
    with (stream.folder / "history.csv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header == ["time", "inside", "west", "middle", "east", '\'=1+1,"x"', "time (line)"]
    assert [float(cell) for cell in rows[-1]] == pytest.approx([2.5, 4, -0.8, 0.8, 0.8, -0.8, -0.8])


def test_summary(stream):
    summary = json.loads((stream.folder / "summary.json").read_text(encoding="utf-8"))
    assert summary == stream.summary
    assert (summary["format"], summary["time"], summary["evacuation_time"]) == (1, 2.5, None)
    people = {"initial": 4, "entered": 0.8, "left": 0.8, "inside": 4, "waiting": 0}
    assert summary["people"] == pytest.approx(people)
    assert summary["density"] == pytest.approx({"min": 0.2, "max": 0.2, "peak": 0.2})
    assert summary["versions"]["femcrowd"] == fc.__version__


def test_settings_repeat_the_run():
    first = fc.read_scenario(Path(__file__).parent / "data" / "hall.toml").run()
    second = scenario_from_tables(json.loads(json.dumps(first.summary["settings"])), Path()).run()
    assert np.array_equal(first.array(), second.array())


def test_peak_density_sees_the_steps_between_frames():
    coarse, every_step = (fc.run(room_problem(0.4), 60, interval) for interval in (60, None))
    assert np.array_equal(coarse.at().peak_density, every_step.array().max(axis=0))


def test_plots_show_the_field(stream):
    assert plt.imread(stream.folder / "peak_density.png").shape[1] > 500
    assert np.allclose(stream.plot(time=1).collections[0].get_array(), 0.2)
    assert np.allclose(stream.plot("velocity").collections[0].get_array(), 0.8)
    axes = stream.plot(f"potential_{ODD_NAME}")
    assert axes.collections[0].get_clim() == pytest.approx((0, 12.5))
    plt.close("all")


def test_a_new_run_replaces_the_old_and_keeps_the_users_files(tmp_path):
    old = fc.run(room_problem(0.4), 5, out=tmp_path)
    own = [tmp_path / "notes.txt", tmp_path / "data" / "frame_notes.bin"]
    for path in own:
        path.write_text("mine")
    assert fc.run(room_problem(0.4), 2, out=tmp_path).times.tolist() == [0, 1, 2]
    assert [path.read_text() for path in own] == ["mine", "mine"]
    with pytest.raises(fc.InputError, match="another run"):
        old.frames[1]


@pytest.mark.parametrize("name", ["thesis.tex", "summary.json", "history.csv"])
def test_a_folder_of_other_files_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(fc.InputError, match=f"holds other files, such as '{name}'"):
        fc.run(room_problem(0.4), 1, out=tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "{}")]


def test_damaged_and_newer_folders_are_refused(stream, tmp_path):
    folder = shutil.copytree(stream.folder, tmp_path / "copy")
    frame = folder / "data" / "frame_000003.bin"
    frame.write_bytes(frame.read_bytes()[:5000])
    with pytest.raises(fc.InputError, match="damaged"):
        fc.load_result(folder)
    (folder / "summary.json").write_text(json.dumps({**stream.summary, "format": 99}))
    with pytest.raises(fc.InputError, match=r"format 99.*upgrade"):
        fc.load_result(folder)


def test_a_stored_result_of_format_1_opens():
    """Two triangles of a 2 m by 1 m corridor, with a stream of density 0.2 and speed 0.8."""
    result = fc.load_result(Path(__file__).parent / "data" / "result_format_1")
    assert result.array("density_walkers") == pytest.approx(np.full((2, 2), 0.2))
    assert result.count("east") == pytest.approx([0, 0.16])
    assert result.probe((1, 0.5), "potential_walkers") == pytest.approx([1.25, 1.25])
