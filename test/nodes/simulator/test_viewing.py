"""Markers, recordings and pictures of live runs. RViz itself is not run."""

import json
import signal

import numpy as np
import pytest
import yaml
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from PIL import Image
from visualization_msgs.msg import MarkerArray

from mwnppac_ros.msg import CentroidEstimate
from mwnppac_ros.simulation.in_process import starting_positions
from mwnppac_ros.simulation.recordings.reader import read_recording
from support.live.processes import wait_for
from support.live.ros import Probe, more_of, next_of, pose_message, xyz
from support.swarms import ROOT, make_swarm, write_swarm

POSITIONS = {"$a_$": (0, 0, 0), "b": (3, 0, 0), "c": (0, 3, 1.5)}
SLOTS = {"$a_$": (10, 10, 0), "b": (12, 10, 0)}
CENTROID = (1, 1, 0.5)
PLACES = [(0, 1, 0.5), (2, 1, 0.5)]
GOAL = (4, 2, 0)


def swarm_document(**keys):
    robots = {name: {"position": position, "stuck": True} for name, position in POSITIONS.items()}
    for name, slot in SLOTS.items():
        robots[name]["slot"] = slot
    return {"robots": robots, "goal": GOAL, "frame": "lab", **keys}


def named(array, namespace):
    return [marker for marker in array.markers if marker.ns == namespace]


def assert_at(array, namespace, expected):
    found = [xyz(marker.pose.position) for marker in named(array, namespace)]
    assert found == [pytest.approx(point, abs=1e-4) for point in expected]


def test_the_simulator_draws_the_swarm_only_while_it_is_watched(processes, probe, tmp_path):
    layout = yaml.safe_load((ROOT / "config" / "swarm.rviz").read_text())
    displays = layout["Visualization Manager"]["Displays"]
    (topic,) = [d["Topic"]["Value"] for d in displays if d["Class"].endswith("/MarkerArray")]
    file = write_swarm(tmp_path, swarm_document())
    processes.mwnppac("demo", file, "--duration", "inf", "--processes", 1)

    def listening():
        found = probe.node.get_subscriptions_info_by_topic("/c/estimate")
        return "simulator" in [info.node_name for info in found]

    more_of(probe.record(CentroidEstimate, "/c/estimate"), 5)
    wait_for(lambda: probe.node.count_publishers(topic), topic)
    assert not listening()
    for _ in range(2):  # RViz comes, goes and comes again.
        arrays = []
        watcher = probe.do(probe.node.create_subscription, MarkerArray, topic, arrays.append, 5)
        wait_for(listening, "the simulator to listen")
        array = next_of(arrays, lambda array: len(named(array, "estimates")) == 3)
        probe.do(probe.node.destroy_subscription, watcher)
        wait_for(lambda: not listening(), "the simulator to stop listening")

    assert_at(array, "robots", POSITIONS.values())
    assert_at(array, "slots", PLACES)
    assert_at(array, "centroid", [CENTROID])
    assert_at(array, "estimates", [CENTROID] * 3)
    assert_at(array, "goal", [GOAL])
    assert [marker.text for marker in named(array, "names")] == list(POSITIONS)
    a, b, c = POSITIONS.values()
    assert [xyz(point) for point in named(array, "edges")[0].points] == [a, b, a, c, b, c]
    assert len({(marker.ns, marker.id) for marker in array.markers}) == len(array.markers)
    for marker in array.markers:  # RViz hides or refuses a marker that lacks one of these.
        assert marker.header.frame_id == "lab"
        assert min(marker.scale.x, marker.color.a, marker.pose.orientation.w) > 0
    assert not probe.node.count_publishers("/b/markers")


def start_robots(processes, probe, folders):
    for name, topic in zip(POSITIONS, ("/a/odom", "/b/odom", "/c/odom"), strict=True):
        probe.stream(topic, pose_message(POSITIONS[name], frame="lab"))
    processes.mwnppac("robot", *folders.values())
    return probe.record(MarkerArray, "/b/markers")


def test_a_robot_draws_only_itself_and_only_on_its_local_side(processes, probe, bundles):
    shared = processes.second_domain()
    outside = Probe(shared)
    try:
        folders = bundles(swarm_document(network={"swarm_domain": shared}))
        array = next_of(start_robots(processes, probe, folders), lambda a: len(a.markers) == 6)
        wait_for(lambda: outside.node.count_publishers("/swarm/edges/c/b"), "the swarm's side")
        topics = dict(outside.node.get_topic_names_and_types())
    finally:
        outside.close()
    assert_at(array, "robots", [POSITIONS["b"]])
    assert_at(array, "slots", PLACES[1:])
    assert_at(array, "estimates", [CENTROID])
    assert_at(array, "goal", [GOAL])
    assert not [topic for topic in topics if "markers" in topic]


def test_on_one_network_a_robot_draws_no_position_slot_or_goal(processes, probe, bundles):
    arrays = start_robots(processes, probe, bundles(swarm_document()))
    assert_at(next_of(arrays, lambda array: array.markers), "estimates", [CENTROID])
    assert {marker.ns for array in list(arrays) for marker in array.markers} == {"estimates"}


def test_a_recording_is_whole_after_ctrl_c(processes, probe, mwnppac, tmp_path):
    folder, picture = tmp_path / "run", tmp_path / "live.png"
    outputs = ("--record", folder, "--plot", picture, "--json")
    file = write_swarm(tmp_path, swarm_document())
    demo = processes.mwnppac("demo", file, "--duration", "inf", "--processes", 1, *outputs)
    wait_for(lambda: "worst error" in demo.log, "the demo to hear every robot")
    more_of(probe.record(CentroidEstimate, "/c/estimate"), 5)
    demo.send_signal(signal.SIGINT)
    assert demo.wait(60) == 0
    assert json.loads(demo.out)["centroids"].keys() == POSITIONS.keys()
    assert "holds every robot's true position" in demo.log
    assert Image.open(picture).format == "PNG"
    assert folder.stat().st_mode & 0o077 == 0

    messages = {}
    with (folder / "run.mcap").open("rb") as stream:
        reader = make_reader(stream, decoder_factories=[DecoderFactory()])
        for _, channel, _, message in reader.iter_decoded_messages():
            messages.setdefault(channel.topic, []).append(message)
        (inner,) = reader.iter_metadata()
    for name in "abc":
        centroids = [xyz(message.point) for message in messages[f"/{name}/centroid"]]
        centroids += [xyz(message.centroid) for message in messages[f"/{name}/estimate"]]
        assert centroids == [pytest.approx(CENTROID, abs=1e-4)] * len(centroids)
    assert messages["/b/estimate"][-1].roster == list(POSITIONS)
    metadata = yaml.safe_load((folder / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    assert metadata["message_count"] == sum(map(len, messages.values()))
    assert "true position" in metadata["custom_data"]["mwnppac_privacy"]
    assert "true position" in inner.metadata["serialized_metadata"]

    history = read_recording(folder)
    assert np.array_equal(history.frames.items[-1].positions, list(POSITIONS.values()))
    assert history.swarm.robots["b"].slot == SLOTS["b"]
    assert max(score.error for score in history.scores["c"].items) < 1e-4
    assert mwnppac("plot", folder, tmp_path / "again.gif")[0] == 0
    assert Image.open(tmp_path / "again.gif").n_frames > 1
    replay = make_swarm({"robots": {name: {"track": str(folder)} for name in POSITIONS}})
    assert starting_positions(replay) == POSITIONS
