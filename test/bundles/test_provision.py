"""Bundles hold what their robot may know, and a second run loses nothing."""

import errno
import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from mwnppac_ros.bundles.bundle import load_bundle, load_operator, load_public_swarm
from mwnppac_ros.bundles.keys import Identity
from mwnppac_ros.bundles.provision import RECORD_FILE, provision
from mwnppac_ros.common.errors import InputError
from mwnppac_ros.protocol.shared_config import SharedConfig
from mwnppac_ros.swarm.loader import load_swarm
from support.swarms import make_swarm

ROBOTS = {
    "a": {"position": [101.25, 0], "slot": [111.25, 0], "origin": {"position": [121.25, 0]}},
    "b": {"position": [202.25, 0], "slot": [212.25, 1e-7], "max_speed": 22.25},
    "c": {"track": "secret.csv", "pose_topic": "/mocap/c"},
}
MEMBERS = ("a", "b", "c", "operator")
OWN = Identity(bytes(32))


def swarm(robots=None, **keys):
    return make_swarm({"robots": ROBOTS | (robots or {}), **keys})


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def listed(bundle):
    public = load_public_swarm(bundle)
    return {n: r.public_key for n, r in public.robots.items()} | {"operator": public.operator_key}


@pytest.fixture
def out(tmp_path):
    provision(swarm(), tmp_path / "out")
    return tmp_path / "out"


def test_a_bundle_gives_back_the_robot_and_the_public_swarm(tmp_path):
    original = swarm(
        dict.fromkeys(("no", "007", "1e3", "null", "Zoë's: #1")),
        goal=[1, 2, 3],
        datum=[47.4, 8.5],
        workspace={"min": [-5, -5], "max": [5, 5]},
        protocol={"tolerance": 5e-6, "directions_per_step": "all", "roster": "elastic"},
        network={"swarm_domain": 0, "local_domain": 7, "peers": ["fe80::1", "10.0.0.2"]},
    )
    done = provision(original, tmp_path)
    assert done.new_keys == (*original.names, "operator")
    for name, robot in original.robots.items():
        bundle = load_bundle(tmp_path / name)
        assert bundle.robot == replace(robot, position=None, track=None)
        assert replace(bundle.swarm, source=original.source) == done.swarm.public()
        assert SharedConfig(bundle.swarm).label == SharedConfig(done.swarm).label
    assert load_operator(tmp_path / "operator")[1].public.text == done.swarm.operator_key


def test_no_bundle_holds_what_is_another_s(out):
    secrets = {"111.25": ["a"], "121.25": ["a"], "212.25": ["b"], "22.25": ["b"], "mocap": ["c"]}
    secrets |= {"101.25": [], "202.25": [], "secret.csv": []}
    secrets |= {(out / name / "private.key").read_text().split()[1]: [name] for name in MEMBERS}
    for secret, holders in secrets.items():
        assert [
            p.parts[0] for p, data in contents(out).items() if secret.encode() in data
        ] == holders


def standing_in(folder, **robots):
    slots = {"a": [10, 0], "b": [0, 20], "c": [-4, 1]} | robots
    document = {name: {"slot": slot} for name, slot in slots.items()}
    provision(make_swarm({"robots": document, "protocol": {"roster": "stand_in"}}), folder)
    return load_bundle(folder / "a").robot.mean_slots


def test_robots_that_stand_in_get_the_mean_slots_if_all_are_known_and_the_operator_never(tmp_path):
    assert standing_in(tmp_path) == (2, 7, 0)
    holders = [path for path, data in contents(tmp_path).items() if b"mean_slots" in data]
    assert sorted(holders) == [Path(name, "robot.yaml") for name in "abc"]
    assert standing_in(tmp_path, c="private") == ()


def test_the_mean_slots_of_two_provisionings_give_away_an_added_robot(tmp_path):
    three, four = standing_in(tmp_path), standing_in(tmp_path, d=[6, -5])
    assert [4 * new - 3 * old for old, new in zip(three, four, strict=True)] == [6, -5, 0]


def test_everything_is_closed_to_other_users_whatever_the_umask(tmp_path):
    before = os.umask(0)
    try:
        provision(swarm(), tmp_path / "out")
    finally:
        os.umask(before)
    modes = {(p.is_dir(), p.stat().st_mode & 0o777) for p in tmp_path.rglob("*")}
    assert modes == {(True, 0o700), (False, 0o600)}


def test_a_second_run_changes_nothing(out):
    before = contents(out)
    done = provision(swarm(), out)
    assert (done.new_keys, done.own_keys, done.retired) == ((), (), ())
    assert contents(out) == before


def test_adding_a_robot_and_changing_a_setting_keeps_the_keys(out):
    before = listed(out / "a")
    (out / "a" / "private.yaml").write_text("gain: 0.7")
    assert provision(swarm({"d": None}, defaults={"radius": 0.4}), out).new_keys == ("d",)
    assert before.items() < listed(out / "d").items()
    robot = load_bundle(out / "a").robot
    assert (robot.radius, robot.gain) == (0.4, 0.7)


def test_keys_stay_when_every_bundle_has_been_moved_away(out, tmp_path):
    for name in MEMBERS:
        shutil.move(out / name, tmp_path / name)
    done = provision(swarm({"d": None}), out)
    assert (done.new_keys, done.own_keys) == (("d",), MEMBERS)
    shutil.copytree(out / "a", tmp_path / "a", dirs_exist_ok=True)
    assert load_bundle(tmp_path / "a").swarm.names == ("a", "b", "c", "d")


def test_keys_stay_when_the_record_was_not_copied_along(out):
    before = listed(out / "a")
    (out / RECORD_FILE).unlink()
    (out / "b" / "private.key").unlink()
    assert provision(swarm(), out).new_keys == ()
    assert listed(out / "a") == before


def test_a_retired_robot_keeps_its_folder_and_loses_its_membership(out):
    before = contents(out / "c")
    done = provision(make_swarm({"robots": {"a": None, "b": None, "d": None}}), out)
    assert done.retired == ("c",)
    assert contents(out / "c") == before
    assert "c" not in listed(out / "a")


@pytest.mark.parametrize("name", ["b", "operator"])
def test_replacing_one_key(out, name):
    before = listed(out / "a")
    (out / name / "private.key").unlink()
    assert provision(swarm(), out, replace_keys=(name,)).new_keys == (name,)
    assert [n for n, key in listed(out / "a").items() if key != before[n]] == [name]
    assert Identity.read(out / name / "private.key").public.text == listed(out / "a")[name]


def keyed(text, *names):
    return {name: {"public_key": text} for name in names}


@pytest.mark.parametrize(
    ("robots", "replacing", "cause"),
    [
        ({}, ("b",), "never overwritten"),
        ({}, ("bb",), "not a member. Did you mean 'b'"),
        (keyed(OWN.public.text, "d"), ("d",), "its owner's to replace"),
        (keyed(OWN.public.text, "b"), (), "is not the key that .* lists for 'b'"),
        (keyed(OWN.public.text, "d", "e"), (), "'d' and 'e' have the same key"),
        (keyed("A" * 86, "d"), (), "robots.d.public_key: is not a key"),
        (keyed(OWN.public.text[:-1] + "B", "d"), (), "is not a key"),
    ],
)
def test_a_refusal_writes_nothing(out, robots, replacing, cause):
    before = contents(out)
    with pytest.raises(InputError, match=cause):
        provision(swarm({"aa": None} | robots), out, replace_keys=replacing)
    assert contents(out) == before
    assert not (out / "aa").exists()


@pytest.mark.parametrize(
    "name", ["c", "c/swarm.yaml", "c/robot.yaml", "c/private.key", RECORD_FILE]
)
def test_a_user_s_file_is_not_written_over(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"{name}: "):
        provision(swarm(), tmp_path)
    assert contents(tmp_path) == {Path(name): b"mine"}


def test_a_bundle_s_own_swarm_file_would_wipe_the_slots(out):
    before = contents(out)
    with pytest.raises(InputError, match="only the public part"):
        provision(load_swarm(out / "a" / "swarm.yaml"), out)
    assert contents(out) == before


@pytest.mark.parametrize("good_writes", [0, 1, 3, 6])
def test_a_run_that_fails_part_way_is_completed_by_the_next(tmp_path, monkeypatch, good_writes):
    rename, done = Path.replace, []

    def failing(source, target):
        if len(done) == good_writes:
            raise OSError(errno.ENOSPC, "No space left on device")
        done.append(rename(source, target))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", failing)
        with pytest.raises(InputError, match="No space left"):
            provision(swarm(), tmp_path)
    assert not list(tmp_path.rglob("*.part"))
    assert provision(swarm(), tmp_path).new_keys == ()
    assert len({SharedConfig(load_bundle(tmp_path / name).swarm).label for name in "abc"}) == 1


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a/private.key", None, "private.key: is missing"),
        ("a/private.key", "mwnppac-private-key-1 " + "A" * 43, "not the key that swarm.yaml lists"),
        ("a/swarm.yaml", None, "is not a bundle"),
        ("a/swarm.yaml", "robots: {a, b, c}", "lacks public keys"),
        ("a/swarm.yaml", "version: 2\nnovelty: 1", "Upgrade"),
        ("a/robot.yaml", None, "not a robot's bundle"),
        ("a/robot.yaml", "version: 4\nnovelty: 1", "Upgrade"),
        (
            "a/robot.yaml",
            "name: a\nmean_slots: [1]",
            "robot.yaml:2: mean_slots: must be a list of 3",
        ),
        ("a/robot.yaml", "name: z", "'z' is not in swarm.yaml"),
        ("a/robot.yaml", "name: b\nslot: [0, 0]", "not the key that swarm.yaml lists for 'b'"),
        ("a/robot.yaml", "name: a", "whether 'a' has a slot"),
        ("c/private.yaml", "slot: [1, 2]", "private.yaml:1: .* whether 'c' has a slot"),
        ("a/private.yaml", "\nsolt: [1, 2]", "private.yaml:2: .* Did you mean 'slot'"),
        ("a/private.yaml", "slot: [1e9, 2]", "slot is beyond"),
    ],
)
def test_a_damaged_bundle(out, name, text, cause):
    path = out / name
    if text is None:
        path.unlink()
    else:
        path.write_text(text)
    with pytest.raises(InputError, match=cause):
        load_bundle(path.parent)


def test_the_wrong_folder(out):
    with pytest.raises(InputError, match="only the operator's key"):
        load_operator(out / "a")
    causes = {"operator": "not a robot's bundle", ".": "is not a bundle", "x" * 300: "too long"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            load_bundle(out / name)


def test_a_file_in_place_of_a_bundle(out):
    with pytest.raises(InputError, match=r"is a file\. Give the bundle's folder"):
        load_bundle(out / "a" / "swarm.yaml")
