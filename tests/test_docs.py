"""What the docs point to must exist: pages, headings, files of code and config keys."""

import re

import pytest
from pydantic import BaseModel

from shelfcast.etl.tables import NAMES
from shelfcast.flows.settings import Settings
from tests.conftest import REPOSITORY

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose_of(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors_of(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def leads_somewhere(link, page):
    file, _, anchor = link.partition("#")
    target = page.parent / file if file else page
    return target.exists() and (not anchor or anchor in anchors_of(target))


def keys_of(section, prefix=""):
    for name, field in section.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from keys_of(type(field.default), f"{prefix}{name}.")
        else:
            yield prefix + name


@each_page
def test_links_lead_to_a_page_and_its_heading(page):
    links = re.findall(r"\]\((?!https?:)([^)]+)\)", prose_of(page))
    assert [link for link in links if not leads_somewhere(link, page)] == []


@each_page
def test_the_code_that_a_page_names_exists(page):
    """A path with a capital, such as models/group/NAME.py, stands for a file that the reader is to write."""
    paths = re.findall(r"`((?:benchmarks|etl|flows|models|monitor|sql|tests|warehouse)/[a-z0-9_/.]*)`", prose_of(page))
    assert [path for path in paths if not (REPOSITORY / path).exists()] == []


def test_the_config_page_names_every_key():
    """The keys of input tables, of exports and of the audits' thresholds are on other pages, to which it links."""
    elsewhere = (*(f"input.{table}." for table in NAMES), "export", "audits.")
    page = prose_of(REPOSITORY / "docs" / "config.md")
    assert [key for key in keys_of(Settings) if not key.startswith(elsewhere) and f"`{key}`" not in page] == []
