"""Files of format 1, as they lie on robots. Add a case for a new format; never edit these."""

from mwnppac_ros.bundles.bundle import load_bundle, load_operator
from mwnppac_ros.bundles.provision import provision
from support.swarms import make_swarm

SWARM_FILE = """\
version: 1
name: lab
defaults: {drive: differential}
robots:
  r1: {position: [0.6, 0.3, 0.0], slot: [1, 0, 0]}
  r2: {position: [2.0, 1.0]}
  r3: {track: logs/r3.csv}
edges: [[r1, r2], [r2, r3], [r3, r1]]
goal: [4, 2, 0]
protocol: {opening: blind, gains: accelerated, directions_per_step: 1, links: sealed,
  tolerance: 1.0e-4, rate: 5, roster: fixed}
"""
PUBLIC_PART = """\
# Written by `mwnppac provision`, which replaces it. Edit the swarm file.
version: 1
name: lab
robots:
  r1: {slot: private, public_key:
    uQi3R7T1onJ2PpwdEpJkFI0bOhph6J09G7X3iBOvHCBiERQfYrGpX7lU5_ltT1a6SXs7e6QbBleqtCjgVCr1aw}
  r2: {public_key:
    cY1Oe8M_rE_rpMnl_Ar4JEmz3eFjJyAvGZQzegDP69HFGqHC9LuwFsu60V1jsZ-tZI0qh8zztIjmdjbnqEQPPw}
  r3: {public_key:
    ufO1SCHMaWhVvTnbLUdkcoeHjuwP5LlPpNzbtV9KcDcVwnqHAhtMww5ziW4ThhmYM7jsjTYhX4rmNapZQboBYQ}
edges:
- [r1, r2]
- [r1, r3]
- [r2, r3]
accept_exposed: []
goal: [4.0, 2.0, 0.0]
stretch: 1.5
frame: map
protocol:
  opening: blind
  trusted: []
  gains: accelerated
  directions_per_step: 1
  links: sealed
  tolerance: 0.0001
  rate: 5.0
  roster: fixed
  start_wait: 15.0
  steps_per_tick: all
  mask_scale: 1000000.0
  extent: 20000000.0
  virtual_dimensions: 3
network:
  peers: []
operator_key: VA5y3OOT1nI95wQRNDEOvUezfwMSdQLYICSX-mbJG-vT5RYUzvr-HCSxujKEAoj8FYDjlJRSmE7uAPV-zvWEBQ
"""
ROBOT_PART = """\
# Written by `mwnppac provision`, which replaces it. Edit the swarm file, or add private.yaml.
version: 1
name: r1
slot: [1.0, 0.0, 0.0]
pose_topic: odom
pose_type: auto
pose_axes: enu
pose_timeout: 0.5
jump_margin: 0.5
drive: differential
command_topic: cmd_vel
command_type: auto
max_speed: 0.5
max_turn_rate: 2.0
max_acceleration: 1.0
gain: 2.0
arrive_within: 0.01
avoid: false
scan_topic: scan
scan_yaw: 0.0
radius: 0.12
"""
FILES = {
    "r1/swarm.yaml": PUBLIC_PART,
    "r1/robot.yaml": ROBOT_PART,
    "r1/private.yaml": "origin: {position: [3, 4], yaw: 1.5}\n",
    "r1/private.key": "mwnppac-private-key-1 AQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQE\n",
    "operator/swarm.yaml": PUBLIC_PART,
    "operator/private.key": "mwnppac-private-key-1 BAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQ\n",
}


def unpack(folder):
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).touch(mode=0o600)
        (folder / name).write_text(text)


def test_a_swarm_file_of_version_1():
    swarm = make_swarm(SWARM_FILE)
    assert (swarm.name, swarm.goal, swarm.protocol.rate) == ("lab", (4, 2, 0), 5)
    assert (swarm.robots["r1"].slot, swarm.robots["r2"].position) == ((1, 0, 0), (2, 1, 0))


def test_bundles_of_version_1(tmp_path):
    unpack(tmp_path)
    bundle = load_bundle(tmp_path / "r1")
    robot = bundle.robot
    assert (robot.name, robot.slot, robot.drive) == ("r1", (1, 0, 0), "differential")
    assert (robot.origin.position, robot.origin.yaw) == ((3, 4, 0), 1.5)
    assert (bundle.swarm.goal, bundle.swarm.neighbours["r1"]) == ((4, 2, 0), ("r2", "r3"))
    assert load_operator(tmp_path / "operator")[1].public.text == bundle.swarm.operator_key


def test_provisioning_over_version_1_keeps_every_key(tmp_path):
    unpack(tmp_path)
    before = load_bundle(tmp_path / "r1").swarm
    assert provision(make_swarm(SWARM_FILE), tmp_path).new_keys == ()
    assert load_bundle(tmp_path / "r1").swarm.robots == before.robots
