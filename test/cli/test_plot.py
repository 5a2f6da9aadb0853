"""`simulate --plot`, `plot`, and the outputs that `demo` refuses before it starts anything."""

import json
import resource
import sys

import networkx as nx
import pytest
import yaml
from PIL import Image
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from mwnppac_ros.simulation.recordings.reader import read_recording
from mwnppac_ros.simulation.recordings.writer import BagWriter
from support.swarms import PAPER, make_swarm, on_graph, write_swarm

# Format 1, as it lies on disks. Add a case for a new format; never edit this one.
FORMAT_1 = {
    "mwnppac_version": "1",
    "mwnppac_privacy": "This recording holds every robot's true position and slot.",
    "mwnppac_swarm": '{"robots": [{"name": "$a_$", "slot": [1.0, 0.0, 0.0]}, '
    '{"name": "b", "slot": null}, {"name": "c", "slot": [0.0, 1.0, 0.0]}], '
    '"edges": [["$a_$", "b"], ["b", "c"]], "goal": [4.0, 2.0, 0.0]}',
}


def write_recording(folder, custom_data=FORMAT_1, seconds=3):
    store = get_typestore(Stores.ROS2_JAZZY)

    def new(kind, *values):
        return store.types[kind.replace("/", "/msg/")](*values)

    writer = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
    for key, value in custom_data.items():
        writer.set_custom_data(key, value)
    with writer:
        kind = "geometry_msgs/msg/PoseArray"
        connection = writer.add_connection("/simulator/poses", kind, typestore=store)
        upright = new("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0)
        for t in range(seconds):
            points = [new("geometry_msgs/Point", 1.0 * t, 1.0 * k, 0.0) for k in range(3)]
            header = new("std_msgs/Header", new("builtin_interfaces/Time", t, 0), "map")
            poses = [new("geometry_msgs/Pose", point, upright) for point in points]
            message = new("geometry_msgs/PoseArray", header, poses)
            writer.write(connection, t * 10**9, store.serialize_cdr(message, kind))
    return folder


def test_simulate_draws_beside_its_json_and_transcript(mwnppac, tmp_path):
    out, lines = tmp_path / "epoch.png", tmp_path / "t.jsonl"
    code, text, _ = mwnppac("simulate", PAPER, "--json", "--plot", out, "--transcript", lines)
    assert (code, json.loads(text)["steps"], Image.open(out).format) == (0, 21, "PNG")
    assert len(lines.read_text().splitlines()) == 252


def test_names_stay_text_and_force_replaces(mwnppac, tmp_path):
    robots = {name: {"position": [k, k * k]} for k, name in enumerate(["$a_$", "_b", "c$^"])}
    out = tmp_path / "epoch.svg"
    out.write_text("mine")
    file = write_swarm(tmp_path, {"robots": robots})
    assert mwnppac("simulate", file, "--plot", out, "--robot", "_b", "--force")[0] == 0
    assert "What _b sends to $a_$" in out.read_text()


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("simulate --plot old.png", "old.png: exists. Choose another name, or add --force"),
        ("simulate --plot new.gif", ".png, .svg, .pdf."),
        ("simulate --plot new.png --transcript new.png", "two outputs"),
        ("simulate --plot new.png --robot R1", "Did you mean 'r1'?"),
        ("simulate --robot r1", "Add --plot"),
        ("demo --plot old.png --record new", "--force"),
        ("demo --plot new.mp4", ".gif"),
        ("demo --plot absent/new.png", "its folder does not exist"),
        (f"demo --plot {'n' * 300}.png", "cannot be written"),
        ("demo --plot new.png --record new.png", "two outputs"),
        ("demo --plot new.png --record old --force", "a recording replaces nothing"),
        ("demo --record absent/new", "its folder does not exist"),
        ("demo --plot new.png --record new --processes 0", "out of range"),
    ],
    ids=lambda text: text[:40],
)
def test_a_refused_run_leaves_every_file_alone(
    mwnppac, domain, tmp_path, monkeypatch, words, complaint
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old").mkdir()
    (tmp_path / "old.png").write_text("mine")
    code, out, err = mwnppac(*words.split(), PAPER)
    assert (code, out) == (2, "")
    assert complaint in err
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["old", "old.png"]
    assert (tmp_path / "old.png").read_text() == "mine"


def test_a_recording_of_format_1_is_drawn(mwnppac, tmp_path):
    folder = write_recording(tmp_path / "run.1")
    history = read_recording(folder)
    assert (history.swarm.names, history.swarm.goal) == (("$a_$", "b", "c"), (4, 2, 0))
    assert history.frames.items[-1].positions.tolist() == [[2, 0, 0], [2, 1, 0], [2, 2, 0]]
    code, _, err = mwnppac("plot", folder)
    assert (code, Image.open(tmp_path / "run.1.png").format) == (0, "PNG")
    assert "holds every robot's true position" in err
    code, _, err = mwnppac("plot", folder)
    assert (code, "--force" in err) == (2, True)


@pytest.mark.parametrize(
    ("custom_data", "seconds", "complaint"),
    [
        ({"mwnppac_version": "2"}, 3, "reads formats up to 1. Upgrade"),
        ({}, 3, "has no mwnppac_version"),
        (FORMAT_1 | {"mwnppac_swarm": '{"robots": 3}'}, 3, "mwnppac_swarm: is damaged"),
        (FORMAT_1, 0, "holds no positions"),
    ],
)
def test_other_bags_are_refused(mwnppac, tmp_path, custom_data, seconds, complaint):
    code, _, err = mwnppac("plot", write_recording(tmp_path / "run", custom_data, seconds))
    assert code == 2
    assert complaint in err
    assert not (tmp_path / "run.png").exists()


def test_a_damaged_recording_is_refused(mwnppac, tmp_path):
    folder = write_recording(tmp_path / "run")
    (folder / "run.mcap").write_bytes((folder / "run.mcap").read_bytes()[:500])
    assert "cannot be read as a rosbag2" in mwnppac("plot", folder)[2]
    (folder / "metadata.yaml").unlink()
    assert "has no metadata.yaml" in mwnppac("plot", folder)[2]
    assert "is not a folder" in mwnppac("plot", folder / "run.mcap")[2]


def test_without_rosbags_both_commands_say_how_to_get_it(mwnppac, tmp_path, monkeypatch):
    folder = write_recording(tmp_path / "run")
    monkeypatch.setitem(sys.modules, "rosbags.rosbag2", None)
    for words in (("plot", folder), ("demo", "--record", tmp_path / "new")):
        code, _, err = mwnppac(*words)
        assert code == 2
        assert "pip install 'rosbags" in err


def open_bag(folder):
    swarm, topics = make_swarm(on_graph(nx.cycle_graph(3))), {"/n": "std_msgs/msg/UInt32"}
    return BagWriter(folder, swarm, topics=topics, estimate_definition="uint64 epoch")


def test_a_message_after_the_end_is_dropped(tmp_path):
    bag = open_bag(tmp_path / "run")
    bag.write("/n", 1, bytes(8))
    bag.close()
    bag.write("/n", 2, bytes(8))
    metadata = yaml.safe_load((tmp_path / "run" / "metadata.yaml").read_text())
    assert bag.messages == metadata["rosbag2_bagfile_information"]["message_count"] == 1


def test_a_file_that_cannot_grow_is_reported_and_not_raised(tmp_path):
    bag, limits = open_bag(tmp_path / "run"), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, limits[1]))
    try:
        bag.write("/n", 1, bytes(2**21))
        bag.close()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "run is cut short (File too large)" in bag.failure
