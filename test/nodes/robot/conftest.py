import pytest

from support.live.ros import HERE, pose_message


@pytest.fixture
def start(processes, probe, bundles):
    """Run robot `a`, which is at HERE and wants to go east, with `b` and `c` standing by."""

    def run(*words, keys=None, pose=True, before="", **settings):
        robots = {"a": {"slot": [0, 0], **settings}, "b": {}, "c": {}}
        folders = bundles({"robots": robots, "protocol": {"rate": 20}, **(keys or {})})
        probe.stream("/b/odom", pose_message((5, 1, 3)))
        probe.stream("/c/odom", pose_message((6, 3, 3)))
        if pose:
            probe.stream("/a/odom", pose_message(HERE))
        return processes.mwnppac("robot", *folders.values(), *words, before=before)

    return run
