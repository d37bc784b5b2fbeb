"""docs/reference.md is what the code says today."""

import re
import runpy
from pathlib import Path

ROOT = Path(__file__).parents[1]
SCRIPT = runpy.run_path(str(ROOT / "scripts" / "reference.py"))
PAGE = SCRIPT["PAGE"].read_text(encoding="utf-8")


def test_page_is_up_to_date():
    assert SCRIPT["page_text"]() == PAGE, "run `make reference`"


def test_page_holds_no_text_that_depends_on_the_python():
    assert re.findall(r"=<.*|0x[0-9a-f]{6}|typing\.|collections\.", PAGE) == []


def test_every_name_is_on_the_page_that_it_links_to():
    links = re.findall(r"^- \*\*`(?:exact\.|femcrowd )?(\w+).*\[More\]\(([^#)]+)", PAGE, re.M)
    assert len(links) == PAGE.count("\n- ")
    assert [
        (name, page)
        for name, page in links
        if not re.search(rf"\b{name}\b", (ROOT / "docs" / page).read_text(encoding="utf-8"))
    ] == []
