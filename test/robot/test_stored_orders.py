"""What robots know after a power cut, and how often they write it down."""

from dataclasses import replace

import numpy as np
import pytest

from mwnppac_ros import OrderError, Simulation
from mwnppac_ros.bundles.stored_stop import ORDERS_FILE, STOP_FILE, BundleStore
from mwnppac_ros.control.reasons import HaltReason
from mwnppac_ros.protocol.messages import Kind
from mwnppac_ros.protocol.orders.order import Subject
from mwnppac_ros.protocol.orders.states import RESTARTED
from mwnppac_ros.protocol.shared_config import SharedConfig
from support.closed_loop import formation, ring
from support.operated import OperatedSwarm, Visitor, lined_up

TREE = {"protocol": {"aggregation": "tree"}}


def power_cut(sim):
    for act in (sim.kill, sim.start):
        for name in sim.swarm.names:
            act(name)


def ends(sim):
    return np.array([poses[-1, :2] for poses in sim.poses.values()])


def goals(swarm):
    return {core.agent.active_orders.goal for core in swarm.cores.values()}


@pytest.fixture
def swarm(tmp_path):
    """Its robots store in folders, and `writes` counts what r1 writes of its orders."""

    class Counting(BundleStore):
        def write_orders(self, orders):
            swarm.writes += self.folder.name == "r1"
            super().write_orders(orders)

    swarm = OperatedSwarm(lined_up([90, 0]))
    swarm.writes = 0
    for name in swarm.swarm.names:
        (tmp_path / name).mkdir()
        swarm._stores[name] = Counting(tmp_path / name)
    swarm.start(*swarm.swarm.names)
    return swarm.run(1)


def restart_and_resume(swarm):
    swarm.start(*swarm.swarm.names)
    with Visitor(swarm) as operator:
        operator.resume()


@pytest.mark.parametrize("go_on", ["resume", "goal"])
def test_after_a_power_cut_they_stand_and_say_so_and_then_go_on_to_the_last_goal(go_on):
    sim = Simulation(formation(ring(3), goal=(-3, 0), max_speed=1.0) | TREE, seed=1)
    sim.go_to(-1, 0, wait=False)
    sim.go_to(2, 0, wait=False)
    power_cut(sim)
    sim.run(1)
    before = ends(sim)
    sim.run(3)
    assert {robot[::2] for robot in sim.status().robots.values()} == {("stopped", RESTARTED)}
    assert ends(sim) == pytest.approx(before, abs=0.005)
    sim.resume() if go_on == "resume" else sim.go_to(2, 0, wait=False)
    sim.run(6)
    assert ends(sim) == pytest.approx(np.add(ring(3), (2, 0)), abs=0.05)

    sim.resume()
    power_cut(sim)
    assert sim.run(3) or sim.status().robots["r0"].why == RESTARTED


def test_so_they_do_with_no_order_at_all_but_not_if_one_has_kept_going(swarm):
    for names in ("r1", "r2"), ("r3",):
        swarm.start(*names)
        assert swarm.run(2).reasons == {}
    swarm.start("r1", "r2", "r3")
    assert set(swarm.run(2).reasons.values()) == {RESTARTED}
    swarm.give(hold=True)
    swarm.give(subject=Subject.ROSTER)
    assert set(swarm.run(2).reasons.values()) == {RESTARTED}


def test_a_robot_on_its_first_start_does_not_set_off_those_that_have_restarted(swarm, tmp_path):
    (tmp_path / "r2" / ORDERS_FILE).unlink()
    swarm.start("r1", "r2", "r3")
    assert [*swarm.run(3).reasons.values()] == [RESTARTED] * 3


def test_a_wait_for_arrival_ends_with_the_reason(swarm):
    swarm.network.after(1, swarm.start, "r1", "r2", "r3")
    with Visitor(swarm) as operator, pytest.raises(OrderError, match=r"HELD_UP.*has restarted"):
        operator.go_to(50, 0)


def test_a_robot_with_an_older_goal_on_its_disk_never_steers_for_it(swarm):
    swarm.give(goal=(-9.0, 0.0, None))
    swarm.run(0.5).kill("r3")
    swarm.give(goal=(9.0, 0.0, None))
    swarm.run(0.5).start("r3")
    deliver, first = swarm.network.deliver, len(swarm.sent["r3"])
    swarm.network.deliver = lambda a, b, m: (
        (b, getattr(m, "kind", None)) == ("r3", Kind.ORDERS) or deliver(a, b, m)
    )
    del swarm.run(0.1).network.visitors[:]
    swarm.network.operator = None
    assert not any(any(command.linear) for command in swarm.run(3).sent["r3"][first:])
    del swarm.network.deliver
    assert (goals(swarm.run(3)), swarm.reasons) == ({(9, 0, None)}, {})


@pytest.mark.parametrize("leased", [False, True])
def test_a_stream_of_goals_is_rarely_written_and_brings_back_no_older_goal(swarm, leased):
    swarm.give(goal=(-9.0, 0.0, None))
    holder = swarm.run(0.5).network.operator.run * leased

    def stream(seconds):
        for x in range(5 * seconds):
            swarm.give(goal=(float(x), 0.0, None), lease_holder=holder)
            swarm.run(0.2)

    stream(1)
    swarm.kill("r3")  # Its disk has a goal from early in the stream.
    stream(30)
    assert swarm.writes <= (4 if leased else 25)
    restart_and_resume(swarm)
    assert goals(swarm.run(2)) == {None}

    stream(5)
    assert goals(swarm) == {(24, 0, None)}
    swarm.start("r2")  # The others know that this goal still holds.
    assert goals(swarm.run(25)) == {(24, 0, None)}
    restart_and_resume(swarm)
    assert goals(swarm.run(1)) == {None if leased else (24, 0, None)}


def test_an_idle_swarm_writes_nothing(swarm):
    before = swarm.writes
    assert swarm.run(15).writes == before


def test_a_new_swarm_file_clears_every_order_but_a_stop(swarm):
    with Visitor(swarm) as operator:
        operator.go_to(5, 0, wait=False)
        operator.stop()
    swarm._config = SharedConfig(replace(swarm.swarm, stretch=1.0))
    swarm.start("r1", "r2", "r3")
    assert {tuple(c.agent.active_orders[:2]) for c in swarm.run(1).cores.values()} == {
        ((90, 0, 0), True)
    }
    with Visitor(swarm) as operator:
        operator.resume()
    assert swarm.run(1).reasons == {}


@pytest.mark.parametrize(
    "text", ["version: 1\norder: 1885177000000000001\n", "version: 3\nstops: [0123abcd]\n"]
)
def test_a_stop_of_another_release_or_key_holds_through_restarts(swarm, tmp_path, text):
    (tmp_path / "r1" / STOP_FILE).write_text(text)
    for _ in range(2):
        swarm.start("r1")
        swarm.cores["r1"].hold(True)  # The file is written anew.
        swarm.run(0.2).cores["r1"].hold(False)
        assert str(swarm.run(1).cores["r1"].condition(swarm.now)) == "stopped: by the operator"
    with Visitor(swarm) as operator:
        operator.resume()
    assert (swarm.run(1).reasons, (tmp_path / "r1" / STOP_FILE).exists()) == ({}, False)


DAMAGE = {
    "emptied": lambda data: b"",
    "cut short": lambda data: data[:12],
    "zeroed": lambda data: bytes(len(data)),
    "a flipped bit": lambda data: data[:14] + bytes([data[14] ^ 1]) + data[15:],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("file", [STOP_FILE, ORDERS_FILE])
def test_a_damaged_store_means_stopped_with_the_reason(swarm, tmp_path, caplog, file, damage):
    swarm.cores["r1"].hold(file == STOP_FILE)
    path = tmp_path / "r1" / file
    swarm.run(0.2)
    path.write_bytes(damaged := DAMAGE[damage](path.read_bytes()))
    for _ in range(2):
        swarm.start("r1")
        condition = swarm.run(1.5).cores["r1"].condition(swarm.now)
        assert str(condition) == f"not steering: {HaltReason.DAMAGED_STORE}"
    assert f"keeps a copy of the damaged file. {path}" in caplog.text
    assert [copy.read_bytes() for copy in path.parent.glob("*.damaged-*")] == [damaged]
    restart_and_resume(swarm)
    assert swarm.run(1).reasons == {}


@pytest.mark.parametrize("step", ["os.fsync", "pathlib.Path.replace"])
def test_a_cut_in_mid_write_leaves_the_file_as_it_was(swarm, tmp_path, monkeypatch, step):
    swarm.give(goal=(5.0, 0.0, None))
    store = swarm.run(0.5)._stores["r1"]
    before = store.read_orders()
    with monkeypatch.context() as power:
        power.setattr(step, lambda *_: 1 / 0)
        power.setattr("pathlib.Path.unlink", lambda *_, **__: None)
        with pytest.raises(ZeroDivisionError):
            store.write_orders(replace(before, orders=()))
    assert store.read_orders() == before
    restart_and_resume(swarm)
    assert goals(swarm) == {(5, 0, None)}


def test_a_member_cannot_replay_an_old_goal_after_a_restart(swarm):
    old = swarm.give(goal=(-9.0, 0.0, None))
    swarm.run(0.5).give(goal=(9.0, 0.0, None))
    restart_and_resume(swarm.run(0.5))
    book = swarm.cores["r1"].agent.orders.book
    assert (book.take([(old.order, old.signed)], swarm.now), goals(swarm)) == ({}, {(9, 0, None)})
