"""Anyone reads the digest of the settings. No guess at a setting can be tested against it."""

from dataclasses import replace

import pytest

from mwnppac_ros.bundles.bundle import load_public_swarm
from mwnppac_ros.bundles.provision import provision, with_new_keys
from mwnppac_ros.protocol import shared_config
from mwnppac_ros.protocol.encoding import digest
from mwnppac_ros.protocol.shared_config import SharedConfig
from mwnppac_ros.swarm.model import Workspace
from support.swarms import make_swarm

SECRETS = {"goal": [7.5, -4, 0], "datum": [47.5, 8, 0], "workspace": {"min": [-9, -9, 0]}}
SECRETS["workspace"]["max"] = [8.5, 9, 0]
GUESSES = {
    "goal": [(x / 2, -4.0, 0.0) for x in range(20)],
    "datum": [(x / 2, 8.0, 0.0) for x in range(90, 110)],
    "workspace": [Workspace(min=(-9.0, -9.0, 0.0), max=(x / 2, 9.0, 0.0)) for x in range(20)],
}


def provisioned(folder, slot=1):
    robots = {name: {"slot": [slot * k, 0]} for k, name in enumerate("abc")}
    provision(make_swarm({"robots": robots, "turn_rate": 0.2, "stretch": 0.5, **SECRETS}), folder)
    return load_public_swarm(folder / "a")


def confirmed(swarm, known, setting):
    """Try each guess, for an attacker who is told all that `known` holds but this one setting."""
    heard = SharedConfig(swarm).settings_digest
    tries = (replace(known, **{setting: guess}) for guess in GUESSES[setting])
    return [getattr(s, setting) for s in tries if SharedConfig(s).settings_digest == heard]


@pytest.mark.parametrize("setting", GUESSES)
def test_every_key_together_confirms_no_guess_that_the_salt_does(setting, tmp_path):
    swarm = provisioned(tmp_path)
    for salt in (None, "0" * 32):
        assert confirmed(swarm, replace(swarm, salt=salt), setting) == []
    assert confirmed(swarm, swarm, setting) == [getattr(swarm, setting)]


@pytest.mark.parametrize("setting", GUESSES)
def test_without_a_salt_an_outsider_still_needs_the_public_keys(setting, tmp_path, monkeypatch):
    released = replace(provisioned(tmp_path), salt=None)
    made_up = with_new_keys(released)[0]
    assert confirmed(released, made_up, setting) == []
    monkeypatch.setattr(shared_config, "digest", lambda first, *_: digest(first))
    assert confirmed(released, made_up, setting) == [getattr(released, setting)]


def test_no_slot_goes_into_the_digest(tmp_path):
    first, second = (SharedConfig(provisioned(tmp_path, slot)) for slot in (1, 2))
    assert first.label == second.label


def test_provisioning_keeps_a_folders_salt_and_gives_each_folder_its_own(tmp_path):
    first, again, other = (provisioned(tmp_path / name).salt for name in ("a", "a", "b"))
    assert first == again != other
    assert first not in repr(provisioned(tmp_path / "a"))
