"""A robot whose swarm side has gone deaf recovers by itself, and none listens on shared memory."""

import itertools
import re
import signal
import sys
from pathlib import Path

import networkx as nx
import pytest
from geometry_msgs.msg import PointStamped

from mwnppac_ros.nodes.robot.agent import AgentNode
from mwnppac_ros.nodes.robot.edge_codec import EdgeCodec
from mwnppac_ros.nodes.robot.renewal import Patience
from mwnppac_ros.nodes.robot.step_clock import StepClockNode
from mwnppac_ros.protocol.messages import Kind, Masked
from support.live.processes import wait_for
from support.live.ros import more_of, next_of, swarm_on
from support.live.sockets import addresses_bound
from support.whole_swarm import WholeSwarm, five

DEAFENED = """
import signal, sys
from mwnppac_ros.cli.main import main
from support.live.sockets import deafen
signal.signal(signal.SIGUSR1, lambda *_: deafen(int(sys.argv[1])))
sys.exit(main(sys.argv[2:]))
"""
AFRESH = "joins the swarm's network afresh"


def looks_until_renewal(patience, load=0):
    return next(n for n in itertools.count(1) if patience.runs_out(False, load) or n > 1000)


def test_it_tries_soon_after_losing_its_links_and_then_ever_more_rarely():
    patience = Patience(wait=1.5)
    assert [looks_until_renewal(patience) for _ in range(3)] == [30, 60, 60]
    assert not patience.runs_out(in_touch=True)
    assert [looks_until_renewal(patience) for _ in range(6)] == [5, 10, 20, 40, 60, 60]


def test_it_waits_longer_on_a_crowded_machine():
    assert [looks_until_renewal(Patience(wait=1.5), load) for load in (4, 64)] == [30, 480]


def test_a_long_wait_is_not_cut_short():
    patience = Patience(wait=10)
    patience.runs_out(in_touch=True)
    assert looks_until_renewal(patience) == 30


def test_callbacks_that_were_queued_do_nothing_once_it_has_let_go(probe):
    core, node = WholeSwarm(five()).run(1).cores["r1"], probe.node
    agent, swarm = core.agent, core.swarm
    forged = EdgeCodec("r2", "r1").encode(Masked(Kind.STATE, "r2", "r1", sealed=bytes(16)))

    def let_go():
        ours, clock = list(node.timers), StepClockNode(swarm, node)
        clock.agents.append(AgentNode(core, node, node, clock.broadcast))
        timers = [timer.callback for timer in node.timers if timer not in ours]
        (edge,) = (s.callback for s in node.subscriptions if s.topic_name.endswith("/r2/r1"))
        edge(forged)
        clock.detach()
        edge(forged)
        return [callback() for callback in timers]

    before = agent.dropped.total()
    assert probe.do(let_go) == [None, None]
    assert agent.dropped.total() == before + 1


@pytest.mark.parametrize("networks", [1, 2])
@pytest.mark.long
def test_a_deaf_robot_hears_again(processes, probe, bundles, domain, networks, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]), prepend=":")
    other = processes.second_domain()
    shared = other if networks == 2 else domain
    keys = {"network": {"swarm_domain": shared}} if networks == 2 else {}
    document = swarm_on(nx.complete_graph(4), probe, protocol={"roster": "elastic"}, **keys)
    document["defaults"] = {"pose_timeout": 600}  # With one network it is deaf to poses too.
    first, *others = bundles(document).values()
    rest = processes.mwnppac("robot", *others)
    deaf = processes.start([sys.executable, "-c", DEAFENED, str(shared), "robot", first])
    centroids = probe.record(PointStamped, "/r1/centroid")
    before = next_of(centroids).point
    threads = [path.read_text() for path in Path(f"/proc/{deaf.pid}/task").glob("*/comm")]
    assert [name for name in threads if re.match(r"dds.shm.\d", name)] == []

    deaf.send_signal(signal.SIGUSR1)
    wait_for(lambda: AFRESH in deaf.log, "it to notice")
    after = more_of(centroids, 5)[-1].point
    assert (after.x, after.y) == pytest.approx((before.x, before.y), abs=1e-4)
    assert AFRESH not in rest.log  # They had a quorum all along.
    if networks == 2:  # The new context has the swarm's profile, and not the local side's.
        assert addresses_bound(deaf.pid, shared) == {"0.0.0.0"}
        assert addresses_bound(deaf.pid, domain) == {"127.0.0.1"}
    deaf.terminate()
    assert deaf.wait(10) == 0
    assert "Traceback" not in deaf.log
