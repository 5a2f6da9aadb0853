"""After a new `provision`, the operator still sees and stops robots that run the old bundles."""

import os

import pytest

from mwnppac_ros import OrderError
from mwnppac_ros.bundles.bundle import load_bundle, load_earlier, load_operator
from mwnppac_ros.bundles.provision import provision
from mwnppac_ros.protocol.orders.operator import Operator
from mwnppac_ros.protocol.orders.order import Order, Subject
from mwnppac_ros.protocol.shared_config import SharedConfig
from support.operated import OperatedSwarm, Visitor, lined_up
from support.swarms import make_swarm

FOUR = lined_up([90, 0]) | {
    "robots": {f"r{k}": {"position": [0, k], "slot": [0, k]} for k in range(1, 5)}
}
THREE = {name: FOUR["robots"][name] for name in ("r1", "r2", "r3")}
STOP = Order(subject=Subject.MOTION, stopped=True)


class Fleet(OperatedSwarm):
    """Its robots and its operator run from the bundles in a folder, as those are at their start."""

    def __init__(self, folder):
        self.folder = folder
        self.provision()
        super().__init__(FOUR)

    def provision(self, *replace_keys, **changes):
        for name in replace_keys:
            (self.folder / name / "private.key").unlink()
        provision(make_swarm(FOUR | changes), self.folder, replace_keys=replace_keys)

    def start(self, *names):
        for name in names:
            bundle = load_bundle(self.folder / name)
            self._config, self._identities[name] = SharedConfig(bundle.swarm), bundle.identity
            super().start(name)

    def new_operator(self):
        swarm, identity = load_operator(self.folder / "operator")
        earlier = [SharedConfig(each) for each in load_earlier(self.folder / "operator")[0]]
        config = SharedConfig(swarm)
        return Operator(
            config=config, identity=identity, entropy=os.urandom, now=self.now, earlier=earlier
        )

    def operator(self):
        visitor = Visitor(self, 2)
        visitor.swarm = load_operator(self.folder / "operator")[0]
        return visitor

    def moving(self):
        self.run(0.5)
        return {name for name in self.cores if any(self.commands[name].linear)}


@pytest.fixture
def fleet(tmp_path):
    fleet = Fleet(tmp_path).run(2)
    assert len(fleet.moving()) == 4
    return fleet


@pytest.mark.parametrize(
    ("keys", "changes", "of_r4"),
    [
        ((), {"goal": [1, 1]}, "it runs an earlier bundle; copy the new one"),
        ((), {"name": "renamed"}, "it runs an earlier bundle; copy the new one"),
        ((), {"robots": THREE}, "it is no longer listed, and still runs"),
        (("r1", "r2", "r3", "r4"), {}, "a key that has been replaced; copy the new one"),
    ],
)
def test_they_are_seen_and_stopped(fleet, keys, changes, of_r4):
    fleet.provision(*keys, **changes)
    fleet.provision(**changes, stretch=0.77)  # The version that runs is no longer the last.
    with fleet.operator() as operator:
        status = operator.status(1)
        assert {robot.state for robot in status.robots.values()} == {"mismatch"}
        assert of_r4 in status.robots["r4"].why
        assert status.robots["r4"].why.endswith("(now running)")
    with fleet.operator() as operator:
        receipt = operator.give(STOP)
        assert (receipt.confirmed, fleet.moving()) == (["r1", "r2", "r3", "r4"], set())
        assert any(of_r4 in caveat for caveat in receipt.caveats)
        assert operator.status(1).robots["r4"].why.endswith("(now stopped: by the operator)")
        with pytest.raises(OrderError, match="mismatch"):
            operator.resume()
    assert fleet.moving() == set()


def test_status_says_which_still_need_the_new_bundle_and_the_stop_outlasts_the_change(fleet):
    fleet.provision(robots=THREE, name="renamed")
    with fleet.operator() as operator:
        operator.stop()
        fleet.start("r1", "r2")
        robots = operator.status(2).robots
        assert [name for name in robots if robots[name].state == "mismatch"] == ["r3", "r4"]
        fleet.start("r3")
        fleet.kill("r4")
    with fleet.operator() as operator:
        states = {name: robot.state for name, robot in operator.status(5).robots.items()}
        assert states == dict.fromkeys(THREE, "stopped")
        operator.stop()
        operator.resume()
    assert fleet.run(2).moving() == {*THREE}


def test_a_replaced_key_does_not_speak_for_the_robot_that_has_the_new_one(fleet):
    stolen = fleet.cores["r4"]
    fleet.provision("r4")
    with fleet.operator() as operator:
        assert "has been replaced" in operator.status(1).robots["r4"].why
        fleet.start(*fleet.cores)
        assert operator.status(5).well
        fleet.network.add(stolen, first_poll=0)
        assert operator.give(STOP).unconfirmed.keys() == {"r4"}


def test_after_a_new_key_for_the_operator_it_says_that_they_do_not_obey(fleet):
    fleet.provision("operator")
    with fleet.operator() as operator:
        assert "obeys only the operator's earlier key" in operator.give(STOP).unconfirmed["r1"]


def test_only_a_change_is_kept_and_a_damaged_copy_is_only_warned_of(tmp_path):
    for goal in ([1, 0], [1, 0], [2, 0], [1, 0], [2, 0]):
        provision(make_swarm(FOUR | {"goal": goal}), tmp_path)
    (tmp_path / "operator/earlier/broken.yaml").write_text("robots: [")
    swarms, (warning,) = load_earlier(tmp_path / "operator")
    assert sorted(swarm.goal[0] for swarm in swarms) == [1, 2]
    assert "earlier/broken.yaml" in warning
