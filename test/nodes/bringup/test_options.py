"""What the launch files make of their arguments, checked without `launch`."""

import math
import sys

import pytest

from mwnppac_ros import wait_for_centroid
from mwnppac_ros.bringup import options
from mwnppac_ros.bringup.description import simulation
from mwnppac_ros.bringup.discovery import claim_domain
from mwnppac_ros.bringup.options import BundleFolder
from mwnppac_ros.bundles.provision import provision
from mwnppac_ros.common.errors import InputError
from mwnppac_ros.swarm.loader import load_swarm
from support.live.bases import PROMPT
from support.swarms import DEMO, ROOT, make_swarm

NO_POSITIONS = "robots: {r1: {slot: [0, 0]}, r2: {slot: [0, 1]}, r3: {slot: [0, 2]}}"


@pytest.mark.parametrize(("word", "value"), [("", None), ("True", True), ("0", False)])
def test_use_sim_time_is_set_only_if_it_is_given(word, value):
    expected = [] if value is None else [{"use_sim_time": value}]
    assert options.parameters({"use_sim_time": word}) == expected


def test_a_word_that_is_no_flag_or_number_is_refused():
    with pytest.raises(InputError, match="use_sim_time: is neither true nor false"):
        options.parameters({"use_sim_time": "ture"})
    with pytest.raises(InputError, match="processes: is not a whole number"):
        options.count({"processes": "many"}, "processes")


@pytest.mark.parametrize(
    ("pushed", "own"), [(None, "r1"), ("/lab", "r1"), ("/rover1", "r1"), ("/lab/r1", None)]
)
def test_a_robot_goes_under_a_pushed_namespace_unless_it_is_its_own(pushed, own):
    assert options.robot_namespace({"ros_namespace": pushed} if pushed else {}, "r1") == own


def test_only_our_simulator_needs_positions_and_takes_physics(domain, tmp_path):
    swarm = make_swarm(NO_POSITIONS)
    with pytest.raises(InputError, match="position"):
        simulation(swarm, tmp_path)
    with pytest.raises(InputError, match="physics: needs our simulator"):
        simulation(swarm, tmp_path, simulator=False, physics="mujoco")
    robots = simulation(swarm, tmp_path, simulator=False, processes=2)
    assert [(p.name, p.namespace) for p in robots] == [("r1", "r1"), ("r2-to-r3", None)]
    world = simulation(load_swarm(DEMO), tmp_path / "demo", physics="mujoco")[0]
    assert "--physics=mujoco" in world.arguments


def test_simulations_share_a_domain_only_in_namespaces_of_their_own(domain, tmp_path):
    with claim_domain("/a"):
        simulation(load_swarm(DEMO), tmp_path, namespace="/b")
        with pytest.raises(InputError, match=f"running on domain {domain} in /a"):
            simulation(load_swarm(DEMO), tmp_path, namespace="/a")


def test_a_folder_for_bundles_loses_nothing(tmp_path):
    swarm = load_swarm(DEMO)
    (tmp_path / "notes").touch()
    folder = BundleFolder(str(tmp_path), swarm)
    provision(swarm, folder.path)
    with pytest.raises(InputError, match="r1: bundles: exists"):
        BundleFolder(str(tmp_path), swarm)
    folder.remove()
    assert [path.name for path in tmp_path.iterdir()] == ["notes"]

    temporary = BundleFolder("", swarm)
    provision(swarm, temporary.path)
    temporary.remove()
    assert not temporary.path.exists()


@pytest.mark.parametrize(
    ("speed", "count", "keys"), [(0.1, 3, PROMPT), (3, 2, {})], ids=["slow", "fast"]
)
@pytest.mark.long
def test_a_swarm_in_a_namespace_arrives_on_an_outside_simulator(
    processes, tmp_path, speed, count, keys
):
    """outside_simulator.test.py, with the arguments that `launch_ros` would add."""
    script = ROOT / "test" / "support" / "live" / "outside_simulator.py"
    lab = "--ros-args", "-r", "__ns:=/lab"
    processes.start([sys.executable, script, str(speed), "r1", "r2", "r3", *lab])
    swarm, goal = make_swarm(f"{NO_POSITIONS}\ndefaults: {keys}"), (0.4, 1.2, 0)
    for process in simulation(swarm, tmp_path / "bundles", simulator=False, processes=count):
        rule = "/".join(filter(None, ["__ns:=/lab", process.namespace]))
        processes.mwnppac(*process.arguments, "--ros-args", "-r", rule, "-p", "use_sim_time:=true")
    assert processes.run("goal", *goal[:2], "--timeout", 60).returncode == 0
    wait_for_centroid(
        "r3", namespace="lab", until=lambda got: math.dist(got, goal) < 0.03, timeout=120
    )
    assert not any("pose_timeout" in process.log for process in processes.started)
