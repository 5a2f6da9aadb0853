"""The public `Simulation`, used as a user's program would."""

import hashlib
import math
import os
import subprocess
import sys
import threading

import numpy as np
import pytest

from mwnppac_ros import ControlLaw, FormationLaw, OrderError, Physics, Simulation, Waypoint
from mwnppac_ros.bundles.provision import provision
from mwnppac_ros.simulation import simulation
from mwnppac_ros.simulation.robots.kinematic import Kinematic
from mwnppac_ros.swarm.loader import load_swarm
from support.closed_loop import formation, ring
from support.swarms import ROOT, write_swarm

TREE = {"protocol": {"aggregation": "tree"}}
THREE = formation(ring(3), goal=None, max_speed=1.0) | TREE | {"shapes": {"row": {"line": 1.0}}}
SCATTERED = formation(ring(4), starts=ring(4, 2), drive="differential", avoid=True)


def centre(sim):
    return np.mean([poses[-1, :2] for poses in sim.poses.values()], axis=0)


def states(sim):
    return [robot.state for robot in sim.status(timeout=1).robots.values()]


def test_a_mission_and_its_arrays():
    with Simulation(THREE, seed=1) as sim:
        sim.follow([(1, 0), Waypoint(2, 1, yaw=0.5, shape="row")])
        status = sim.status()
    assert (status.well, status.arrived, sim.collisions) == (True, True, 0)
    assert (*centre(sim), status.heading) == pytest.approx((2, 1, 0.5), abs=0.03)
    ends = sorted(poses[-1, :2].tolist() for poses in sim.poses.values())
    assert np.diff(ends, axis=0) == pytest.approx(np.array([[0.878, 0.479]] * 2), abs=0.05)

    assert sim.times[:3] == pytest.approx([0, 0.05, 0.1])
    assert sim.poses["r0"].shape == (len(sim.times), 4)
    assert sim.poses["r0"][0].tolist() == [1, 0, 0, 0]
    published = sim.estimates["r1"]
    assert len(published) == pytest.approx(10 * sim.times[-1], abs=5)
    assert (np.diff(published.epoch) > 0).all()
    assert (published[-1].roster, published[-1].stand_ins) == (("r0", "r1", "r2"), ())
    truth = np.mean(list(sim.poses.values()), axis=0)[
        np.searchsorted(sim.times, published.time) - 1
    ]
    assert np.abs(published.centroid - truth[:, :3]).max() < 0.05
    with pytest.raises(ValueError, match="read-only"):
        sim.poses["r0"][0] = 9
    with pytest.raises(RuntimeError, match="closed"):
        sim.run(1)


def test_short_runs_add_up():
    sim = Simulation(THREE)
    for _ in range(100):
        sim.run(0.01)
    assert sim.times[-1] == pytest.approx(1)


def test_a_killed_robot_holds_the_others_up_and_remembers_its_stop():
    sim = Simulation(THREE, seed=1)
    sim.stop()
    for name in ("r0", "r1", "r2"):
        sim.kill(name)
    assert states(sim) == ["missing"] * 3
    sim.start("r0")
    sim.start("r1")
    with pytest.raises(OrderError, match=r"HELD_UP.*r2: missing") as raised:
        sim.go_to(1, 0)
    assert raised.value.reasons["r0"].startswith("waiting for r2")
    sim.start("r2")
    sim.run(2)
    assert states(sim) == ["stopped"] * 3
    assert centre(sim) == pytest.approx((0, 0), abs=1e-6)
    sim.resume()
    with pytest.raises(TimeoutError, match="has not arrived in 1 s"):
        sim.go_to(90, 0, timeout=1)
    assert centre(sim)[0] > 0.1


def test_a_killed_robots_base_runs_on_until_its_command_times_out():
    sim = Simulation(THREE | {"goal": [90, 0]}, seed=1)
    sim.run(3)
    sim.kill("r0")
    count, x = len(sim.estimates["r0"]), sim.poses["r0"][-1, 0]
    sim.run(3)
    assert len(sim.estimates["r0"]) == count
    assert sim.poses["r0"][-1, 0] - x == pytest.approx(0.85 * (0.45 + 0.1 + 0.2), abs=0.1)


def digest_of(seed, **options):
    sim = Simulation(SCATTERED, seed=seed, **options)
    sim.go_to(1, 1, wait=False)
    sim.run(1)
    sim.kill("r1")
    sim.start("r1")
    sim.run(2)
    numbers = [*sim.poses.values(), *(each.centroid for each in sim.estimates.values())]
    assert all(map(len, numbers))
    return hashlib.sha256(b"".join(array.tobytes() for array in numbers)).hexdigest()


@pytest.mark.parametrize("physics", ["kinematic", "mujoco"])
def test_the_same_seed_gives_the_same_bits_and_draws_nothing_else(physics, monkeypatch):
    first = digest_of(1, physics=physics)
    monkeypatch.setattr(os, "urandom", None)
    assert first == digest_of(1, physics=physics) != digest_of(2, physics=physics)


def test_and_so_it_does_in_another_process_which_loads_no_ros():
    program = (
        "import runpy, sys; print(runpy.run_path(sys.argv[1])['digest_of'](1)); "
        "print([name for name in sys.modules if name.startswith(('rclpy', 'mwnppac_ros.nodes'))])"
    )
    environment = os.environ | {"PYTHONHASHSEED": "7", "PYTHONPATH": str(ROOT / "test")}
    out = subprocess.check_output([sys.executable, "-c", program, __file__], env=environment)
    assert out.decode().split() == [digest_of(1), "[]"]


def test_a_drawn_seed_repeats_the_run():
    first = Simulation(THREE)
    again = Simulation(THREE, seed=first.seed)
    first.run(1)
    again.run(1)
    assert np.array_equal(first.estimates["r0"], again.estimates["r0"])
    assert len({Simulation(THREE).seed for _ in range(3)}) > 1


def test_a_seed_never_reaches_a_real_swarms_keys(tmp_path, mwnppac):
    def keys(swarm):
        return {swarm.operator_key, *(robot.public_key for robot in swarm.robots.values())}

    file = write_swarm(tmp_path, THREE)
    real = provision(load_swarm(file), tmp_path / "real").swarm
    robots = {n: r | {"public_key": real.robots[n].public_key} for n, r in THREE["robots"].items()}
    write_swarm(tmp_path, THREE | {"robots": robots, "operator_key": real.operator_key})
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    seeded = Simulation(file, seed=1)
    seeded.stop()
    assert not keys(seeded.swarm) & keys(real)
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    later = set()
    for folder in "ab":
        swarm = Simulation(write_swarm(tmp_path, THREE), seed=1).swarm
        later |= keys(provision(load_swarm(file), tmp_path / folder).swarm) - keys(swarm)
    assert len(later) == 8
    for command in ["robot", tmp_path / "real/r0"], ["provision", file, tmp_path], ["demo", file]:
        code, _, errors = mwnppac(*command, "--seed", 1)
        assert (code, "takes no --seed" in errors) == (2, True)


class Eastward(ControlLaw):
    def __init__(self, speed=0.1):
        self.speed, self.calls = speed, 0

    def velocity(self, situation):
        self.calls += 1
        return [self.speed * (self.calls <= 40), 0, 0]


@pytest.mark.parametrize(
    ("law", "way"), [(Eastward, 0.2), (Eastward(0.2), 0.4), (f"{__file__}:Eastward", 0.2)], ids=type
)
def test_each_robot_gets_a_law_of_its_own(law, way):
    sim = Simulation(THREE, law=law, seed=1)
    sim.run(4)
    moved = [poses[-1, 0] - poses[0, 0] for poses in sim.poses.values()]
    assert moved == pytest.approx([way] * 3, abs=0.02)


def test_a_law_that_raises_is_named_and_ctrl_c_is_not_swallowed(caplog):
    class Faulty(FormationLaw):
        error = KeyError

        def velocity(self, situation):
            raise Faulty.error

    sim = Simulation(THREE, law=Faulty)
    with pytest.raises(OrderError, match="r0: not steering: the control law raised KeyError at"):
        sim.go_to(1, 0)
    assert "r2: not steering: the control law raised KeyError at test_simulation.py" in caplog.text
    Faulty.error = KeyboardInterrupt
    with pytest.raises(KeyboardInterrupt):
        sim.run(1)
    assert len(sim.times) == len(sim.poses["r0"])
    with pytest.raises(RuntimeError, match="interrupted"):
        sim.run(1)


def test_physics_of_ones_own_and_collisions():
    class Slippery(Kinematic):
        def step(self, velocities, seconds):
            self._poses[0, :2] -= (seconds * 1.5, seconds * -0.866)

    sim = Simulation(THREE, physics=Slippery)
    sim.run(2)
    assert sim.collisions == 1


def test_every_pose_and_command_type_arrives():
    each = {
        0: {"pose_type": "NavSatFix", "command_frame": "world"},
        1: {"pose_axes": "ned", "origin": {"position": [3, 1], "yaw": 1.0}},
        2: {"command_type": "PoseStamped", "autopilot_topic": "local", "autopilot_zero": [1, 0]},
        3: {"pose_frame": "base_link", "drive": "differential"},
    }
    sim = Simulation(formation(ring(4), each=each) | TREE | {"datum": [45, 7, 100]}, seed=1)
    sim.go_to(1, 0.5)
    ends = np.array([poses[-1, :2] for poses in sim.poses.values()])
    assert ends == pytest.approx(np.add(ring(4), (1, 0.5)), abs=0.05)


def test_a_dict_may_hold_arrays_and_paths_and_reads_as_its_file_does(tmp_path):
    (tmp_path / "track.csv").write_text("t,x,y,z\n0,5,5,0\n9,6,5,0\n")
    robots = {"a": {"position": np.array([0, 1])}, "no": {"position": (np.float32(2), 1e-7)}}
    sim = Simulation({"robots": robots | {"c": {"track": tmp_path / "track.csv", "avoid": False}}})
    assert [poses[0, :2].tolist() for poses in sim.poses.values()] == [[0, 1], [5, 5], [2, 1e-7]]


class Uncopyable(Eastward):
    def __init__(self):
        self.lock = threading.Lock()


class Needy(Eastward):
    def __init__(self, speed): ...


LOOP = {}
LOOP["robots"] = LOOP


@pytest.mark.parametrize(
    ("swarm", "options", "words"),
    [
        ("absent.yaml", {}, "absent.yaml: cannot be read"),
        (None, {}, "the swarm: is empty"),
        (7, {}, "the swarm: must be a mapping"),
        (LOOP, {}, "nested deeper"),
        (THREE | {"gaol": [1, 2]}, {}, "the swarm: .*Did you mean 'goal'"),
        (THREE | {"goal": [1, math.nan]}, {}, "the swarm: goal: is not finite"),
        (THREE | {"version": 9}, {}, "the swarm: version: .* Upgrade"),
        ({"robots": dict.fromkeys("abc")}, {}, "robots.a: a simulation must know where"),
        (formation(ring(3), each={1: {"slot": "private"}}), {}, "r1: .* must know its slot"),
        (THREE | {"protocol": {"tolerance": 1e-12}}, {}, "float64 cannot hold"),
        (THREE, {"seed": -1}, "seed: is not a whole number"),
        (THREE, {"seed": 1.5}, "seed: is not a whole number"),
        (THREE, {"law": len}, "law: has no subclass of mwnppac_ros.ControlLaw"),
        (THREE, {"law": Needy}, "law: cannot be made .* no arguments"),
        (THREE, {"law": Uncopyable()}, "law: cannot be made .* Give its class"),
        (THREE, {"physics": "mujoko"}, "Did you mean 'mujoco'"),
        (THREE, {"physics": type("Half", (Physics,), {})}, "physics: Half lacks `contacts`"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused(swarm, options, words):
    with pytest.raises(ValueError, match=words):
        Simulation(swarm, **options)


def test_a_bad_call_is_refused_and_changes_nothing():
    sim = Simulation(THREE)
    for call, argument, words in [
        (sim.run, -1, "seconds: is not a number"),
        (sim.run, math.nan, "seconds: is not a number"),
        (sim.run, "5", "seconds: is not a number"),
        (sim.run, 1e9, "too long to hold in memory"),
        (sim.run, math.inf, "too long to hold in memory"),
        (sim.kill, "R1", "'R1' is an unknown robot. Did you mean 'r1'"),
        (sim.start, "r1", "r1: is running"),
        (sim.status, "5", "timeout: is not above zero"),
        (sim.follow, [(0, 0), (0, "x")], "waypoint 2: is not made of finite numbers"),
    ]:
        with pytest.raises(ValueError, match=words):
            call(argument)
    assert sim.times.tolist() == [0]
    sim.kill("r1")
    with pytest.raises(ValueError, match="r1: is not running"):
        sim.kill("r1")


def test_a_wait_that_would_never_end_stops_at_the_limit_of_memory(monkeypatch):
    monkeypatch.setattr(simulation, "_MOST_BYTES", 20_000)
    sim = Simulation(THREE)
    sim.stop()
    with pytest.raises(ValueError, match="a run of over 3 s is too long"):
        sim.go_to(9, 0)
    held = sum(a.nbytes for a in [*sim.poses.values(), *sim.estimates.values()])
    assert 10_000 < held < 20_000
