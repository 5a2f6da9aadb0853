"""Run the launch tests with `launch_test`. Its pytest plugin does not load under a new pytest."""

import importlib.util
import shutil

import pytest

from support.reasons import NO_LAUNCH
from support.swarms import ROOT

FILES = [
    *sorted(ROOT.glob("test/nodes/bringup/*.test.py")),
    *sorted(ROOT.glob("examples/*.test.py")),
]


# `import launch` would find this project's own launch/ folder, so launch_ros is what is probed.
@pytest.mark.skipif(
    not (importlib.util.find_spec("launch_ros") and shutil.which("launch_test")), reason=NO_LAUNCH
)
@pytest.mark.parametrize("file", FILES, ids=lambda file: file.name)
def test_launch_file(processes, file):
    assert processes.start(["launch_test", file]).wait(400) == 0
