"""`femcrowd new`."""

from functools import partial

import building_files as made
import pytest
from building_files import SAMPLES, wrld

import femcrowd as fc
from femcrowd.cli.main import main
from femcrowd.meshing.mesh import rooms_of

pytestmark = pytest.mark.filterwarnings("ignore::femcrowd.FemcrowdWarning")


@pytest.fixture
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return partial(made.save, tmp_path)


def test_new_carries_over_vaderes_source_and_overwrites_nothing(saved, capsys):
    timing = {"updateFrequency": 2.0}
    spawner = {"eventElementCount": 3, "constraintsTimeEnd": 10.0, "distribution": timing}
    saved(made.vadere(spawner=spawner), "hall.scenario")
    assert main(["new", "hall.scenario", "--size", "2", "--out", "runs/a.toml"]) == 0
    problem = fc.read_scenario("runs/a.toml").problem
    assert problem.mesh.area == pytest.approx(12 * 6 - 3)
    (group,) = problem.groups
    assert (list(group.route), group.inflow[0].rate) == (["target-7"], [[0, 1.8], [10, 0]])
    assert main(["new", "hall.scenario", "--out", "runs/a.toml"]) == 2
    assert "is not overwritten" in capsys.readouterr().err


def test_new_without_an_exit_says_how_to_give_one(saved, capsys):
    name = saved("POLYGON ((0 0, 9000 0, 9000 4000, 0 4000, 0 0))", "o'd näme.wkt").name
    assert main(["new", name, "--units", "mm", "--size", "2", "--out", "a.toml"]) == 0
    assert "no exit was found" in capsys.readouterr().err
    mesh = fc.read_scenario("a.toml").problem.mesh
    assert (mesh.area, mesh.describe()["lines"]) == (
        pytest.approx(36),
        pytest.approx({"made-up exit": 2}),
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.geojson", "a.xml", "a.ifc", "a.scenario", "main.json"])
def test_new_and_run_empty_each_kind_of_building(saved, name):
    if name == "a.ifc":
        pytest.importorskip("ifcopenshell")
    wrld(saved) if name == "main.json" else saved(SAMPLES[name](), name)
    assert main(["new", name, "--size", "0.6", "--out", "a.toml"]) == 0
    scenario = fc.read_scenario("a.toml")
    assert rooms_of(scenario.problem.mesh).max() == 0
    summary = scenario.run().summary
    assert summary["stop_reason"] == "everyone left"
    assert summary["people"]["left"] > 5
