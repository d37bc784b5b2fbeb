"""Every Python snippet and every whole scenario in the docs runs as it stands."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import femcrowd as fc

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def snippets(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page_runs_and_its_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for scenario in snippets(page, "toml"):
        if "[plan]" in scenario:
            Path("hall.toml").write_text(scenario, encoding="utf-8")
            assert fc.read_scenario("hall.toml").problem.groups
    names = {}
    for code in snippets(page, "python"):
        exec(compile(code, page.name, "exec"), names)
    plt.close("all")
    for link in re.findall(r"\]\((?!http)([^)#\s]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / link).exists()


def test_first_example_has_at_most_12_lines():
    assert len(snippets(PAGES[0], "python")[0].splitlines()) <= 12


def test_every_public_name_is_documented():
    manual = " ".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [name for name in fc.__all__ if name not in manual] == []
