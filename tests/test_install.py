import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import femcrowd as fc

ROOT = Path(__file__).parents[1]


@pytest.fixture
def wheel(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist", ROOT]
    subprocess.run(build, check=True, capture_output=True)
    return next((tmp_path / "dist").glob("*.whl"))


def test_wheel_carries_the_examples(wheel, tmp_path):
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    code = "import femcrowd as fc; print(fc.__file__, fc.read_scenario('jamarat').problem.mesh)"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path / "site")
    assert str(tmp_path / "site") in printed.decode()
    assert (tmp_path / "site" / "femcrowd" / "pictures" / "report.html").is_file()
    assert (tmp_path / "site" / "femcrowd" / "studies" / "validation" / "juelich.json").is_file()
    shipped = {path.name for path in (tmp_path / "site" / "femcrowd" / "shipped").iterdir()}
    assert shipped == {p.name for p in (ROOT / "meshes").iterdir() if p.suffix in (".msh", ".toml")}


@pytest.mark.install
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_package_runs_the_bridge(wheel, tmp_path, source):
    tools = tmp_path / "venv" / "bin"
    clean = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": ""}, "check": True}
    subprocess.run([sys.executable, "-m", "venv", tools.parent], **clean)
    package = wheel if source == "wheel" else f"git+{ROOT.as_uri()}"
    subprocess.run([tools / "pip", "install", "--quiet", package], **clean)
    subprocess.run([tools / "femcrowd", "run", "jamarat"], **clean)
    assert fc.load_result(tmp_path / "out" / "jamarat").summary["stop_reason"] == "everyone left"
