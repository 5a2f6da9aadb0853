"""A robot has one condition: the operator hears it, and the log says it."""

import logging

import numpy as np
import pytest

from mwnppac_ros.control.reasons import PoseProblem, StopReason
from mwnppac_ros.protocol.messages import Kind
from mwnppac_ros.protocol.orders.order import Subject
from mwnppac_ros.protocol.orders.states import condition_of
from support.closed_loop import formation, ring
from support.whole_swarm import WholeSwarm

THREE = formation(ring(3)) | {"protocol": {"aggregation": "tree"}}
STILL = THREE | {
    "robots": {name: {"position": r["position"]} for name, r in THREE["robots"].items()}
}


def shown(swarm, name):
    """Return the robot's own condition, once the operator is found to have the same."""
    own = swarm.cores[name].condition(swarm.now)
    heard = condition_of(swarm.network.operator.received.recent(swarm.now).get(name))
    assert (heard.state, heard.why) == (own.state, own.why)
    return str(own)


def logged(caplog, name):
    lines = [record.getMessage().partition("] ")[2] for record in caplog.records]
    return [line.removeprefix(f"{name}: ") for line in lines if line.startswith(f"{name}: ")]


def lose_states(swarm):
    """Links stay up, and no epoch can end."""
    deliver = swarm.network.deliver

    def lossy(sender, receiver, message):
        if getattr(message, "kind", None) not in (Kind.STATE, Kind.ANSWER):
            deliver(sender, receiver, message)

    swarm.network.deliver = lossy


@pytest.fixture
def swarm(caplog):
    caplog.set_level(logging.INFO)
    return WholeSwarm(THREE).run(1)


def test_a_normal_start_is_running_and_logs_nothing(swarm, caplog):
    assert (shown(swarm.run(6), "r0"), caplog.text) == ("running", "")


def test_a_stopped_robot_says_so_and_is_no_warning(swarm, caplog):
    swarm.give(subject=Subject.MOTION, stopped=True)
    assert shown(swarm.run(1), "r0") == "stopped: by the operator"
    swarm.give(subject=Subject.MOTION)
    assert shown(swarm.run(1), "r0") == "running"
    swarm.cores["r0"].hold(True)
    assert shown(swarm.run(1), "r0") == "stopped: by its stop service"
    assert [line for line in logged(caplog, "r0") if not line.startswith("took order")] == [
        "stopped: by the operator",
        "running",
        "its `stop` service was called",
        "stopped: by its stop service",
    ]
    assert {record.levelname for record in caplog.records} == {"INFO"}


def test_a_robot_with_no_pose_and_one_that_waits_for_it(swarm, caplog):
    swarm.blind.add("r1")
    assert shown(swarm.run(3), "r1") == f"no pose: {PoseProblem.STALE}"
    assert shown(swarm, "r0") == f"waiting for r1 ({PoseProblem.STALE})"
    swarm.blind.clear()
    assert shown(swarm.run(1), "r0") == shown(swarm, "r1") == "running"
    assert logged(caplog, "r1") == [f"no pose (its driver): {PoseProblem.STALE}", "running"]
    assert logged(caplog, "r0") == [f"waiting for r1 ({PoseProblem.STALE})", "running"]


@pytest.mark.parametrize("document", [THREE, STILL], ids=["steered", "with no slot"])
def test_a_robot_whose_epochs_never_end_is_not_running(document, caplog):
    swarm = WholeSwarm(document).run(1)
    lose_states(swarm)
    said = "waiting: no epoch has finished lately, since messages are being lost"
    assert shown(swarm.run(3), "r2") == logged(caplog, "r2")[-1] == said


def test_a_fault_of_its_own_is_told_while_it_waits(caplog):
    swarm = WholeSwarm(formation(ring(3), each={0: {"avoid": True}}))
    swarm.scan = lambda name, now: None
    assert shown(swarm.run(1), "r0") == f"not steering: {StopReason.NO_SCAN}"
    assert logged(caplog, "r0") == []  # Its laser may still be starting.
    swarm.kill("r2")
    text = f"waiting for r2 (silent); warning: {StopReason.NO_SCAN}"
    assert (shown(swarm.run(5), "r0"), logged(caplog, "r0")) == (text, [text])


def test_a_disk_that_fails_is_a_warning_until_it_works(swarm, caplog):
    def full(*_):
        raise OSError(28, "No space left on device")

    store = swarm._stores["r0"]
    store.write_stop = store.check = full
    given = swarm.give(subject=Subject.MOTION, stopped=True)
    assert shown(swarm.run(1), "r0").startswith("stopped: by the operator; warning: its bundle")
    assert swarm.cores["r0"].condition(swarm.now).warns
    assert not given.confirmed["r0"].report.stored
    del store.write_stop, store.check
    assert shown(swarm.run(2), "r0") == "stopped: by the operator"
    assert given.confirmed["r0"].report.stored
    assert sum("No space left" in line for line in logged(caplog, "r0")) == 1


def test_no_condition_or_log_line_holds_a_coordinate(caplog):
    caplog.set_level(logging.INFO)
    swarm = WholeSwarm(formation(ring(3), starts=ring(3) + 7654.321, goal=None)).run(1)
    swarm.report = lambda name, now: swarm.feed(name, np.array([7954.321, 0, 0, 0]), now)
    assert shown(swarm.run(0.9), "r0") == f"no pose: {PoseProblem.JUMPED}"
    assert "54" not in "".join(logged(caplog, "r0"))
