"""`mwnppac provision` and `mwnppac keygen`, as an operator and a robot's owner use them."""

import re
import shutil

import pytest

from mwnppac_ros.bundles.bundle import load_bundle, load_operator
from mwnppac_ros.bundles.stored_stop import STOP_FILE, StoredStop, write_stop
from mwnppac_ros.common.errors import InputError
from support.swarms import DEMO, write_swarm


def key_states(output):
    return dict(re.findall(r"/(\w+) +(new|kept|held elsewhere)$", output, re.MULTILINE))


def test_provision_then_replace_a_lost_key(tmp_path, mwnppac):
    members = [f"r{k}" for k in range(1, 7)] + ["operator"]
    code, output, _ = mwnppac("provision", DEMO, tmp_path)
    assert (code, key_states(output)) == (0, dict.fromkeys(members, "new"))
    key = tmp_path / "r2" / "private.key"
    assert key.read_text().split()[1] not in output
    lost = load_bundle(tmp_path / "r2").identity.public.text

    code, _, errors = mwnppac("provision", DEMO, tmp_path, "--replace-key", "r2")
    assert code == 2
    assert f"{key}: still holds the key" in errors
    key.unlink()
    code, output, _ = mwnppac("provision", DEMO, tmp_path, "--replace-key", "r2")
    assert (code, key_states(output)) == (0, dict.fromkeys(members, "kept") | {"r2": "new"})
    new = load_bundle(tmp_path / "r2").identity.public.text
    assert load_bundle(tmp_path / "r1").swarm.robots["r2"].public_key == new != lost


def test_a_stop_that_would_be_copied_to_a_robot_is_named_and_kept(tmp_path, mwnppac):
    assert STOP_FILE not in mwnppac("provision", DEMO, tmp_path)[1]
    write_stop(tmp_path / "r2", StoredStop(order="7"))
    assert "\nr2: stopped in a run from this folder" in mwnppac("provision", DEMO, tmp_path)[1]
    assert (tmp_path / "r2" / STOP_FILE).exists()


def test_owners_keep_their_keys_and_a_slot_to_themselves(tmp_path, mwnppac):
    home, desk, out = tmp_path / "owner" / "a", tmp_path / "desk", tmp_path / "out"
    code, public, _ = mwnppac("keygen", home)
    assert code == 0
    robots = {"a": {"slot": "private", "public_key": public.strip()}, "b": None, "c": None}
    document = {"robots": robots, "operator_key": mwnppac("keygen", desk)[1].strip()}

    code, output, _ = mwnppac("provision", write_swarm(tmp_path, document), out)
    assert code == 0
    assert key_states(output)["a"] == key_states(output)["operator"] == "held elsewhere"
    assert "a: the owner writes `slot: [x, y, z]` into private.yaml" in output
    assert sorted(path.parent.name for path in out.rglob("private.key")) == ["b", "c"]

    shutil.copytree(out / "a", home, dirs_exist_ok=True)
    shutil.copytree(out / "operator", desk, dirs_exist_ok=True)
    with pytest.raises(InputError, match=r"private\.yaml: the slot of 'a' is left to its owner"):
        load_bundle(home)
    (home / "private.yaml").write_text("slot: [7.5, 2]\n")
    bundle = load_bundle(home)
    assert bundle.robot.slot == (7.5, 2, 0)
    assert bundle.swarm.robots == load_bundle(out / "b").swarm.robots
    assert bundle.swarm.operator_key == load_operator(desk)[1].public.text


def test_keygen_never_overwrites_and_repeats_the_public_half(tmp_path, mwnppac):
    _, public, said = mwnppac("keygen", tmp_path)
    key = (tmp_path / "private.key").read_text()
    code, output, errors = mwnppac("keygen", tmp_path)
    assert (code, output) == (2, "")
    assert errors.endswith(f"its public half is {public}")
    assert (tmp_path / "private.key").read_text() == key
    assert key.split()[1] not in public + said + errors


@pytest.mark.parametrize("command", [("keygen",), ("provision", DEMO)])
@pytest.mark.parametrize("folder", ["file", "file/below", "x" * 300])
def test_a_folder_that_cannot_be_made(tmp_path, mwnppac, command, folder):
    (tmp_path / "file").write_text("mine")
    code, _, errors = mwnppac(*command, tmp_path / folder)
    assert code == 2
    assert "another folder" in errors
    assert (tmp_path / "file").read_text() == "mine"


@pytest.mark.parametrize("keys", ["gaol: [1, 2]", "protocol: {tolerance: 1e-12}"])
def test_a_swarm_that_cannot_run_gets_no_bundles(tmp_path, mwnppac, keys):
    path = write_swarm(tmp_path, f"robots: {{a, b, c}}\n{keys}")
    code, _, errors = mwnppac("provision", path, tmp_path / "out")
    assert code == 2
    assert str(path) in errors
    assert not (tmp_path / "out").exists()
