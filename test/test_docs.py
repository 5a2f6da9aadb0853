"""The docs against the product. test/nodes/test_reference.py checks what needs a running swarm."""

import argparse
import re

import pytest

import mwnppac_ros
from mwnppac_ros.cli.main import build_parser
from support.interface import launch_arguments
from support.reference import PAGE, SECTIONS, TABLE, rewritten, rows
from support.swarms import ROOT, make_swarm

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]


def test_the_reference_lists_every_key():
    page = PAGE.read_text()
    assert rewritten(page) == page, "run `python test/support/reference.py`"
    assert {name for _, name in TABLE.findall(page)} == set(SECTIONS)


def test_the_reference_lists_every_command_and_option():
    (commands,) = [a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction)]
    real = {
        name: {flag for action in parser._actions for flag in action.option_strings}
        - {"-h", "--help"}
        for name, parser in commands.choices.items()
    }
    assert {row[0].split()[0]: set(row[1].split()) for row in rows("Command")} == real


def test_the_reference_lists_every_launch_argument():
    declared = {tuple(line.split()) for line in launch_arguments()}
    assert {(row[0], row[1]) for row in rows("Argument")} == declared


def test_the_reference_lists_every_public_name():
    assert {row[0] for row in rows("Name")} == set(mwnppac_ros.__all__)


@pytest.mark.parametrize(
    "page",
    ["README.md", "docs/reference.md", "docs/deploy.md", "docs/simulator.md", "docs/averages.md"],
)
def test_the_swarm_file_on_a_page_loads(page):
    text = re.search(r"```yaml\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)[1]
    assert len(make_swarm(text).robots) >= 3


def test_every_link_leads_somewhere():
    links = [(p, link) for p in PAGES for link in re.findall(r"\]\(([^):]+)\)", p.read_text())]
    assert links
    for page, link in links:
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), f"{page.name}: {link}"
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles], link
