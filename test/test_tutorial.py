"""The commands of docs/tutorial.md, run as they are written, and the output that it shows."""

import importlib.util
import os
import re
import shutil
import signal
import sys

import pytest

from support import tutorial
from support.live.processes import wait_for
from support.reasons import NO_LAUNCH
from support.swarms import ROOT
from support.tutorial import Commands, Terminal

# These fail if the page gets commands that no test below runs.
DEMO, WRITE, HIDE, TRY, DRIVE, MISSION, TEST, REHEARSE = tutorial.steps().values()
(START, SECOND_TERMINAL, ORDERS), (UNIT_TEST, LAUNCH_TEST) = DRIVE, TEST


@pytest.fixture
def terminal(processes, tmp_path):
    """Open terminals in a clone whose `.venv` is ready, for a user with an empty home."""
    clone, opened = tmp_path / "clone", []
    clone.mkdir()
    (clone / ".venv").symlink_to(sys.prefix)
    (clone / "Makefile").symlink_to(ROOT / "Makefile")
    # Unbuffered, standard output and errors come in the order that a real terminal shows.
    environment = os.environ | {"HOME": str(tmp_path), "PYTHONUNBUFFERED": "1"}
    del environment["MWNPPAC_OPERATOR"]

    def open_one():
        keyboard = tmp_path / f"keyboard-{len(opened)}"
        opened.append(Terminal(processes, keyboard, cwd=clone, env=environment))
        return opened[-1]

    yield open_one
    for each in opened:
        each.close()


@pytest.fixture
def first(terminal, processes, tmp_path):
    """The first terminal, once the reader has made their folder and saved the files in it."""
    shell = terminal()
    shell.run(WRITE[0])
    shared = processes.second_domain()
    for name, text in tutorial.files().items():
        text = text.replace("swarm_domain: 42", f"swarm_domain: {shared}")
        (tmp_path / "tutorial" / name).write_text(text)
    return shell


def test_make_demo(terminal):
    # The package is installed already, and test/nodes/simulator runs the demo to its end.
    shorter = 'make() { command make -o .venv/.view ARGS="--duration 1 --processes 1" "$@"; }'
    terminal().run(Commands([shorter]), *DEMO)


def test_writing_checking_and_simulating_a_swarm(first):
    first.run(*WRITE[1:], *HIDE, *TRY)


@pytest.mark.long
def test_orders_the_mission_and_the_test(first, terminal):
    (demo,) = START.lines
    first.type(demo)
    export = wait_for(lambda: re.search("(export .*)\n", first.output), "the demo's hint")[1]
    terminal().run(SECOND_TERMINAL, Commands([export]), ORDERS, *MISSION, UNIT_TEST)
    first.send(signal.SIGINT)
    assert first.wait() == 0
    START.compare(first.output)


@pytest.mark.skipif(
    not (importlib.util.find_spec("launch_ros") and shutil.which("launch_test")), reason=NO_LAUNCH
)
def test_the_launch_test(first, terminal):
    terminal().run(LAUNCH_TEST._replace(shown="Ran 1 test in 1.0s\nOK", live=True))


@pytest.mark.long
def test_the_rehearsal(first, tmp_path):
    first.run(*REHEARSE)
    first.run(Commands(["wait"]))  # Its last line has ended every process.
    logs = "".join(path.read_text() for path in tmp_path.glob("tutorial/*.log"))
    assert "it has the centroid of 4 robots" in logs
    assert not re.findall(r"Traceback|\[ERROR\].*", logs)


def test_output_that_differs_from_the_page_is_noticed():
    shown = Commands([], "r1  running  12\n...\narrived")
    shown.compare("r1 running 12\nr2 running 12\narrived")
    shown._replace(live=True).compare("r1 running 13\narrived")
    for output in "r1 running 13\narrived", "arrived\nr1 running 12":
        with pytest.raises(AssertionError):
            shown.compare(output)
    with pytest.raises(AssertionError):
        shown._replace(live=True).compare("r2 running 12\narrived")
