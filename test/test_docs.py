"""The docs against the product. test/nodes/test_reference.py checks what needs a running swarm."""

import argparse
import ast
import inspect
import re
from collections import Counter
from functools import cache
from operator import attrgetter
from xml.etree import ElementTree

import pytest

import mwnppac_ros
from mwnppac_ros.cli.main import build_parser
from mwnppac_ros.control.reasons import Doubt, HaltReason, PoseProblem, StopReason
from mwnppac_ros.protocol.orders.states import State
from support import worked_example
from support.interface import launch_arguments
from support.reference import PAGE, SECTIONS, TABLE, rewritten, rows
from support.swarms import ROOT, make_swarm

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
TROUBLESHOOTING = ROOT / "docs" / "troubleshooting.md"


def test_the_reference_lists_every_key():
    page = PAGE.read_text()
    assert rewritten(page) == page, "run `python test/support/reference.py`"
    assert {name for _, name in TABLE.findall(page)} == set(SECTIONS)


def test_the_reference_lists_every_command_and_option():
    (commands,) = [a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction)]
    real = {
        name: {f for a in parser._actions if a.help != argparse.SUPPRESS for f in a.option_strings}
        - {"-h", "--help"}
        for name, parser in commands.choices.items()
    }
    assert {row[0].split()[0]: set(row[1].split()) for row in rows("Command")} == real


def test_the_reference_lists_every_launch_argument():
    declared = {tuple(line.split()) for line in launch_arguments()}
    assert {(row[0], row[1]) for row in rows("Argument")} == declared


def test_the_reference_lists_every_public_name():
    assert {re.match(r"\w+", row[0])[0] for row in rows("Name")} == set(mwnppac_ros.__all__)


def test_the_reference_gives_the_real_signatures():
    bare = set()
    for row in rows("Name"):
        name, bracket, rest = row[0].partition("(")
        if not bracket:
            bare.add(name)
            continue
        real = inspect.signature(attrgetter(name)(mwnppac_ros)).parameters.values()
        plain = [p.replace(annotation=p.empty) for p in real if p.name != "self"]
        assert bracket + rest == str(inspect.Signature(plain)), name
    never_called = {"Average", "Body", "Message", "OrderError", "Situation"}
    assert bare == never_called | {"ControlLaw", "FormationLaw"}


def test_the_worked_example_has_the_numbers_of_a_real_epoch():
    page = worked_example.PAGE.read_text()
    assert worked_example.rewritten(page) == page, "run `python test/support/worked_example.py`"
    assert {name for _, name in worked_example.TABLE.findall(page)} == set(worked_example.tables())


@cache
def texts_of_the_source():
    """Return every string but the docstrings, with a `…` for each value that is filled in."""
    texts = []
    for path in ROOT.glob("mwnppac_ros/**/*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text())))
        docstrings = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.JoinedStr):
                parts = [p.value if isinstance(p, ast.Constant) else "…" for p in node.values]
                texts.append("".join(parts))
            elif isinstance(node, ast.Constant) and id(node) not in docstrings:
                texts.append(str(node.value))
    return texts


def quoted_messages():
    return re.findall(r'^\| "(.*?)" \|', TROUBLESHOOTING.read_text(), re.MULTILINE)


def test_troubleshooting_quotes_real_messages():
    assert len(quoted_messages()) == len(rows("Message", TROUBLESHOOTING))
    patterns = [".*".join(map(re.escape, text.split("…"))) for text in quoted_messages()]
    source = "\n".join(texts_of_the_source())
    assert [pattern for pattern in patterns if not re.search(pattern, source)] == []


def test_troubleshooting_has_every_state_and_every_reason_for_a_stop():
    assert {row[0] for row in rows("State", TROUBLESHOOTING)} == {state.value for state in State}
    passing = {StopReason.STARTING, StopReason.CHANGING_TYPE, StopReason.SHUTTING_DOWN}
    reasons = {*PoseProblem, *StopReason, *HaltReason, *Doubt} - passing
    assert {r for r in reasons if not r.value.startswith(tuple(quoted_messages()))} == set()


def test_each_test_that_the_page_on_privacy_names_exists():
    page = (ROOT / "docs" / "privacy.md").read_text()
    named = re.findall(r"`([\w/]+\.py):(\w+)`", page)
    assert len(named) == page.count(".py") - 1  # One shows how to run them.
    for file, word in named:
        assert re.search(rf"def test_\w*{word}", (ROOT / "test" / file).read_text()), (file, word)


def test_the_architecture_names_real_code_and_starts_at_the_update():
    page = (ROOT / "docs" / "architecture.md").read_text()
    named = re.findall(r"`([\w/]+\.py):(\w+)`", page)
    assert named[0][1] == "paper_update"
    for file, name in named:
        assert re.search(rf"(def|class) {name}\b", (ROOT / "mwnppac_ros" / file).read_text()), name


def test_no_two_classes_have_one_name():
    source = "".join(path.read_text() for path in ROOT.glob("mwnppac_ros/**/[a-z]*.py"))
    counts = Counter(re.findall(r"(?m)^class ([A-Z]\w+)", source))
    assert [name for name, count in counts.items() if count > 1] == []


def test_the_index_lists_every_page():
    index = ROOT / "docs" / "README.md"
    listed = set(re.findall(r"^\| \[.*?\]\((.*?)\)", index.read_text(), re.MULTILINE))
    assert listed == {page.name for page in ROOT.glob("docs/*.md")} - {index.name}


def test_the_package_has_one_version():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == mwnppac_ros.__version__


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
