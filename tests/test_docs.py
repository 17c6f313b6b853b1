"""The manual keeps up with the product."""

import re
from pathlib import Path

import pytest

from sqgpc.parameters.catalog import CATALOG, OPTIONS
from sqgpc.parameters.kinds import label

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return page.read_text(encoding="utf-8")


def test_every_key_and_option_is_listed():
    keys, method = text(ROOT / "docs/parameters.md"), text(ROOT / "docs/method.md")
    assert [key for key in CATALOG if f"`{re.sub(r'_[2-8]$', '_1', key)}`" not in keys] == []
    options = [option for menu in OPTIONS.values() for option in menu]
    assert [o for o in options if f"`{o}`" not in keys or f"| {label(o)} |" not in method] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            titles = re.findall(r"^#+ (.*)", text(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_readme_names_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in text(PAGES[0])] == []
