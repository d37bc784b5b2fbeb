"""Every fenced block of the manual runs as it stands, or is marked as output or a formula.

A page's blocks share one folder: first its files are saved, then its Python runs, then its
commands. `hall.toml` is the page's whole scenario, or else that of docs/scenarios.md.
"""

import re
import shlex
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import pytest

from femcrowd.cli.main import main, make_parser
from femcrowd.scenario.scenario import examples, scenario_from_tables

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUN, SHOWN = {"python", "toml", "csv", "sh"}, {"output", "math"}
FENCED = re.compile(r"^(```|~~~)(.*)\n((?s:.*?))^\1$", re.M)
TARGETS = re.findall(r"^([\w-]+):(?!=)", (ROOT / "Makefile").read_text(encoding="utf-8"), re.M)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


class Block(NamedTuple):
    kind: str
    code: str
    lead: str  # the paragraph before it


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(text, kind=None):
    found = [
        Block(match[2], match[3], text[: match.start()].rstrip().rpartition("\n\n")[2])
        for match in FENCED.finditer(text)
    ]
    return [block for block in found if kind in (None, block.kind)]


def commands(text):
    """The words of each command in the `sh` blocks."""
    lines = "".join(block.code for block in blocks(text, "sh")).replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def unchecked(text):
    """Whatever looks like a snippet, and would not be run."""
    prose = FENCED.sub("", text)
    return [
        *(block.code for block in blocks(text) if block.kind not in RUN | SHOWN),
        *(" ".join(words) for words in commands(text) if words[0] not in ("femcrowd", "make")),
        *re.findall(r"^.*(?:```|~~~).*", prose, re.M),  # indented, or never closed
        *re.findall(r"^ {4,}(?:femcrowd|make|python|pip|import|fc\.).*", prose, re.M),
    ]


def is_slow(words):
    """Whether a command starts more processes, or runs a whole site."""
    many_runs = words[1] in ("sweep", "validate", "verify") and "--list" not in words
    return words[0] == "femcrowd" and (many_runs or any(word in examples() for word in words))


def merged(base, part):
    if not isinstance(base, dict) or not isinstance(part, dict):
        return part
    return base | {key: merged(base.get(key), value) for key, value in part.items()}


def save_files(text):
    """Save the scenario, and each CSV block under the name that its lead-in gives."""
    candidates = blocks(text, "toml") + blocks(text_of(ROOT / "docs" / "scenarios.md"), "toml")
    hall = next(block.code for block in candidates if "[plan]" in block.code)
    Path("hall.toml").write_text(hall, encoding="utf-8")
    for block in blocks(text, "csv"):
        (name,) = re.findall(r"`([\w-]+\.csv)`", block.lead)
        assert any(name in other.code for other in blocks(text)), f"no snippet reads {name}"
        Path(name).write_text(block.code, encoding="utf-8")
    return tomllib.loads(hall)


@each_page
def test_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = text_of(page)
    hall = save_files(text)
    for block in blocks(text, "toml"):
        tables = tomllib.loads(block.code)
        tables = tables if "plan" in tables else merged(hall, tables)
        assert replace(scenario_from_tables(tables, tmp_path), until=0.5).run().summary["steps"]
    names = {}
    for block in blocks(text, "python"):
        exec(compile(block.code, page.name, "exec"), names)
    plt.close("all")
    for words in commands(text):
        if words[0] == "make":  # these install the package, or run this very test
            assert set(words[1:]) <= set(TARGETS)
        elif is_slow(words):
            make_parser().parse_args(words[1:])
        else:
            assert main(words[1:]) == 0, words


@pytest.mark.slow
@pytest.mark.parametrize(
    ("page", "words"),
    [
        pytest.param(page, words, id=" ".join(words[1:]))
        for page in PAGES
        for words in filter(is_slow, commands(text_of(page)))
    ],
)
def test_slow_commands_run(page, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_files(text_of(page))
    assert main(words[1:]) == 0


@each_page
def test_no_snippet_escapes(page):
    assert unchecked(text_of(page)) == [], f"mark each block as one of {sorted(RUN | SHOWN)}"


@pytest.mark.parametrize(
    "text",
    [
        "```\nx = 1\n```\n",
        "```text\nfemcrowd run\n```\n",
        "~~~json\n{}\n~~~\n",
        "```python\nx = 1\n",
        "- a list\n  ```python\n  x = 1\n  ```\n",
        "```sh\nfemcrowd --help\nls\n```\n",
        "Type:\n\n    femcrowd run hall.toml\n",
    ],
)
def test_an_escaping_snippet_is_found(text):
    assert unchecked(text)


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", FENCED.sub("", text_of(target)), re.M)
            slugs = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]
            assert anchor in slugs, f"{file}#{anchor}"


@each_page
def test_commands_in_the_prose_exist(page):
    known = make_parser()._subparsers._group_actions[0].choices
    for span in re.findall(r"`([^`]+)`", FENCED.sub("", text_of(page))):
        match span.split():
            case ["femcrowd", command, *_] if command.isalpha() and command.islower():
                flags = set(re.findall(r"--[a-z-]+", span))
                assert flags <= set(known[command]._option_string_actions), span
            case ["make", target]:
                assert target in TARGETS
            case ["python" | "pytest", file, *_] if file.endswith(".py"):
                assert (ROOT / file).exists()


def test_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text_of(PAGES[0])] == []


def test_first_example_has_at_most_12_lines():
    assert len(blocks(text_of(PAGES[0]), "python")[0].code.splitlines()) <= 12
