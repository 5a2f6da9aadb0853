"""Search everything public in a live run for positions, slots, values and keys.

The operator's node runs too. Its own topics may hold the centroid and the goal, and the swarm's may
not. This checks side doors only. The audit checks the masks.
"""

import base64
import re
from pathlib import Path

import pytest
from action_msgs.msg import GoalStatusArray
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import Log, ParameterEvent
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.action import ActionClient
from rclpy.qos import qos_profile_rosout_default
from rclpy.serialization import serialize_message
from std_msgs.msg import Float64

from mwnppac_ros import msg
from mwnppac_ros.action import Move
from mwnppac_ros.bundles.keys import KEY_FILE
from support.live.processes import wait_for
from support.live.ros import BEST_EFFORT, more_of, next_of, pose_message, xyz
from support.search import found

POSITIONS = {
    "r1": (1234.567891, -7654.321987, 4242.424243),
    "r2": (2718.281828, 3141.592653, -1618.033988),
    "r3": (-5772.156649, 6931.471805, 1414.213562),
}
SLOTS = {
    "r1": (8675.309113, 9021.090211, -3735.928559),
    "r2": (-4669.201609, 2502.907875, 1202.056903),
    "r3": (9159.655941, -2685.452001, 1282.427129),
}
OTHER_SLOTS = {
    "r1": (2236.067977, -2645.751311, 3316.624790),
    "r2": (3605.551275, 4123.105625, -4358.898943),
    "r3": (-4795.831523, 5385.164807, 5567.764362),
}
VALUES = {"r1": 3344.556677, "r2": -8123.987654, "r3": 6021.408573}
MEAN_VALUE = sum(VALUES.values()) / 3
TOO_LARGE = 97531864.297531
SECRETS = [
    *POSITIONS.values(),
    *SLOTS.values(),
    *OTHER_SLOTS.values(),
    [*VALUES.values(), MEAN_VALUE, TOO_LARGE],
]
LOG_TIME = re.compile(rb"\[\d{10}\.\d{9}\]")


@pytest.mark.parametrize("links", ["sealed", "clear"])
def test_nothing_public_holds_a_position_a_slot_or_a_key(
    processes, probe, bundles, tmp_path, links
):
    # About one run in a hundred has a number's four bytes twice by chance, as in a random payload
    # that is sent again. A leak comes back with new keys and masks, and chance does not.
    if suspects := eavesdrop(processes, probe, bundles, tmp_path / "first", links):
        assert not suspects & eavesdrop(processes, probe, bundles, tmp_path / "second", links)


def eavesdrop(processes, probe, bundles, folder, links):
    """Fail on whatever cannot be chance. Return the secret numbers that show in a short form."""
    robots = {name: {"slot": slot} for name, slot in SLOTS.items()}
    averages = {"load": {"topic": "load"}}
    document = {"robots": robots, "shapes": {"other": OTHER_SLOTS}, "averages": averages}
    folders = bundles(document | {"protocol": {"links": links}}, folder)
    for name, position in POSITIONS.items():
        probe.stream(f"/{name}/odom", pose_message(position, frame="odom"))
        probe.stream(f"/{name}/load", Float64(data=VALUES[name]))
    edges = [f"/swarm/edges/{a}/{b}" for a in POSITIONS for b in POSITIONS if a != b]
    kinds = dict.fromkeys(edges, msg.MaskedState) | {
        "/swarm/tick": msg.StepTick,
        "/swarm/heartbeat": msg.Heartbeat,
        "/swarm/orders": msg.SealedOrder,
        "/swarm/reports": msg.SealedReports,
        "/diagnostics": DiagnosticArray,
        "/parameter_events": ParameterEvent,
    }
    recorded = {t: probe.record(kind, t, BEST_EFFORT, raw=True) for t, kind in kinds.items()}
    recorded["/rosout"] = probe.record(Log, "/rosout", qos_profile_rosout_default, raw=True)
    operators = {
        "/swarm/odom": Odometry,
        "/swarm/move/_action/feedback": Move.Impl.FeedbackMessage,
        "/swarm/move/_action/status": GoalStatusArray,
    }
    told = {t: probe.record(kind, t, raw=True) for t, kind in operators.items()}
    formation = probe.record(Odometry, "/swarm/odom")
    odometry = probe.record(Odometry, "/r1/odom", raw=True)
    estimates = probe.record(msg.CentroidEstimate, "/r1/estimate")
    loads = probe.record(Float64, "/r1/averages/load")
    running = [processes.mwnppac("robot", bundle) for bundle in folders.values()]
    running.append(processes.mwnppac("operator", "--bundle", folder))

    # Go through the paths that log: goals, a jump, a diverged pose, a bad value and a recovery.
    more_of(estimates, 10)
    assert next_of(loads).data == pytest.approx(MEAN_VALUE, abs=1e-4)
    goal = (7071.067811, -8660.254037, 5555.123456)
    for topic in ("/swarm/orders", "/swarm/reports"):
        next_of(recorded[topic], what=topic)
    centroid = xyz(next_of(formation).pose.pose.position)
    probe.stream("/swarm/goal_pose", pose_message(goal, kind=PoseStamped, frame="odom"))
    wait_for(lambda: "ignored: goal_pose" in running[-1].log, "a refusal")
    client = probe.do(ActionClient, probe.node, Move, "/swarm/move")
    wait_for(client.server_is_ready, "the action")
    poses = [pose_message(goal, kind=PoseStamped)]
    probe.do(client.send_goal_async, Move.Goal(poses=poses, shape="other", use_height=True))
    wait_for(lambda: all(told.values()), "the operator's topics")
    for position, reason in [
        (POSITIONS["r2"], "jumped"),
        ((*POSITIONS["r1"][:2], 4e27), "diverged"),
    ]:
        probe.stream("/r1/odom", pose_message(position))
        wait_for(lambda reason=reason: reason in running[0].log, reason)
    probe.stream("/r1/odom", pose_message(POSITIONS["r1"]))
    probe.stream("/r1/load", Float64(data=TOO_LARGE))
    next_of(estimates)
    wait_for(lambda: "too large" in running[0].log and "r1 has no" in running[1].log, "a bad value")

    public = [Path(f"/proc/{robot.pid}/cmdline").read_bytes() for robot in running]
    nodes = [f"{space}/{name}" for name, space in probe.node.get_node_names_and_namespaces()]
    services = dict(probe.node.get_service_names_and_types())
    asked = [node for node in nodes if f"{node}/list_parameters" in services]
    assert len(asked) == 10  # Each agent, controller and step clock, and the operator.
    for node in asked:
        names = probe.call(ListParameters, f"{node}/list_parameters", ListParameters.Request())
        request = GetParameters.Request(names=names.result.names)
        public.append(
            serialize_message(probe.call(GetParameters, f"{node}/get_parameters", request))
        )
    topics = {topic for topic, _ in probe.node.get_topic_names_and_types()}
    inputs = {"/swarm/goal_pose", "/swarm/cmd_vel"}
    assert {t for t in topics if t.startswith("/swarm/")} <= {*recorded, *told, *inputs}
    assert all(messages for topic, messages in recorded.items() if topic != "/parameter_events")
    public += [message for messages in recorded.values() for message in list(messages)]
    logs = [(robot.log + robot.out).encode() for robot in running]
    logs += [log.read_bytes() for log in (folder.parent / "ros-logs").glob("*.log")]
    haystack = b"\n".join([*public, *(LOG_TIME.sub(b"", log) for log in logs)])
    for process in running:
        process.terminate()
    assert [process.wait(30) for process in running] == [0] * 4

    for_operator = b"\n".join(message for messages in told.values() for message in list(messages))
    assert found([centroid], for_operator) == list(centroid)
    assert found([POSITIONS["r1"]], b"".join(odometry)) == list(POSITIONS["r1"])
    everything = haystack + for_operator
    for bundle in (*folders.values(), folder / "operator"):
        text = (bundle / KEY_FILE).read_text().split()[1]
        secret = base64.urlsafe_b64decode(text + "=")
        assert not any(
            form in everything for form in (text.encode(), secret, secret.hex().encode())
        )

    def shown(**options):
        return {
            *found([goal, centroid], haystack, **options),
            *found(SECRETS, everything, **options),
        }

    assert shown(in_pairs=True) == set()
    return shown()
