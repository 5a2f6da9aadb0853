import shlex
import subprocess
import sys
from importlib import import_module
from xml.etree import ElementTree

import pytest

import mwnppac_ros
from mwnppac_ros.cli.main import COMMANDS, build_parser
from support.swarms import PAPER, ROOT


def python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


def test_help_imports_nothing_slow():
    result = python(
        "import sys; from mwnppac_ros.cli.main import build_parser; build_parser().format_help();"
        "print(*sorted({'rclpy', 'matplotlib', 'numpy', 'networkx'} & set(sys.modules)))"
    )
    assert (result.returncode, result.stdout) == (0, "\n")


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_an_example_that_parses(mwnppac, command):
    module = import_module(f"mwnppac_ros.cli.{command}")
    assert module.EXAMPLE in mwnppac(command, "--help")[1]
    for line in module.EXAMPLE.splitlines():
        ours = shlex.split(line.partition("--ros-args")[0], comments=True)[1:]
        assert build_parser().parse_args(ours).run is module.run


def test_the_version_is_the_packages(mwnppac):
    version = ElementTree.parse(ROOT / "package.xml").findtext("version")
    assert mwnppac("--version")[:2] == (0, f"mwnppac {version}\n")


def test_without_ros_simulate_works_and_demo_says_how_to_get_it(domain):
    code = (
        "import sys; sys.modules['rclpy'] = None;"
        "from mwnppac_ros.cli.main import main; sys.exit(main())"
    )
    assert python(code, "simulate", PAPER).returncode == 0
    demo = python(code, "demo")
    assert demo.returncode == 1
    assert "pip install" in demo.stderr
    assert "Traceback" not in demo.stderr


def test_every_public_name_loads():
    assert [getattr(mwnppac_ros, name).__name__ for name in mwnppac_ros.__all__] == list(
        mwnppac_ros.__all__
    )


@pytest.mark.parametrize(
    "words", [["paper"], ["plot"], ["status", "--bundle"], ["simulate", PAPER, "--transcript"]]
)
def test_a_path_that_the_system_refuses_is_bad_input(mwnppac, tmp_path, words):
    code, _, err = mwnppac(*words, tmp_path / ("a" * 300))
    assert code == 2
    assert str(tmp_path) in err


def test_a_stray_word_gets_the_commands_own_usage(mwnppac):
    code, _, err = mwnppac("stop", "r1")
    assert code == 2
    assert err.startswith("usage: mwnppac stop")
    assert "takes no r1, so nothing was done" in err
