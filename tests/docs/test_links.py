"""Every link, picture and path that the docs and the source name exists."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FOLDERS = ("texcore", "server", "blender_addon", "benchmarks", "scripts", "tests")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    titles = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def links(page):
    """The file and the anchor of each link within the project."""
    found = [link.partition("#") for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)) if "://" not in link]
    return [((page.parent / path).resolve() if path else page.resolve(), anchor) for path, _, anchor in found]


@each_page
def test_links_lead_to_a_file_and_a_heading(page):
    broken = [(file, at) for file, at in links(page) if not file.exists() or (at and at not in anchors(file))]
    assert not broken


@each_page
def test_named_source_files_and_benchmarks_exist(page):
    paths = re.findall(rf"`((?:{'|'.join(FOLDERS)})/[\w/.-]+)`", prose(page))
    modules = re.findall(r"-m ((?:benchmarks|scripts)(?:\.\w+)+)", page.read_text(encoding="utf-8"))
    missing = [path for path in paths if not (ROOT / path).exists()]
    places = {module: ROOT / module.replace(".", "/") for module in modules}
    missing += [module for module, at in places.items() if not (at.is_dir() or at.with_suffix(".py").exists())]
    assert not missing


def test_every_page_and_picture_is_linked():
    linked = {file for page in PAGES for file, _ in links(page)}
    assert not {file.resolve() for file in (ROOT / "docs").rglob("*.*") if not file.name.startswith(".")} - linked


def test_pages_that_the_source_names_exist():
    sources = [file for folder in FOLDERS for file in (ROOT / folder).rglob("*.py")]
    named = {page for file in sources for page in re.findall(r"docs/[\w/]+\.md", file.read_text(encoding="utf-8"))}
    assert named and not {page for page in named if not (ROOT / page).exists()}
