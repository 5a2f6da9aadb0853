"""A run is a function of the entropy and the times that are handed in, and of nothing else."""

import os
import subprocess
import sys

from support.swarms import ROOT

RUN = """
import hashlib, os
from mwnppac_ros.protocol.orders.order import Order, Subject
from support.protocol.network import Network, provisioned

del os.urandom
for aggregation in ("consensus", "tree"):
    network = Network(*provisioned("five", aggregation=aggregation, roster="elastic", rate=2))
    network.start(*network.names)
    network.loss = 0.1
    network.run(1)
    network.command(Order(subject=Subject.ROSTER, without=frozenset({"r2", "r3"})))
    network.run(0.5)
    network.command(Order(subject=Subject.ROSTER))
    network.run(0.5)
    network.kill("r1", "r4")
    assert network.run_until_published(("r2", "r3", "r5"), within=5)
    network.start("r1", "r4")
    assert network.run_until_published(network.names, within=5)
    centroids = [each.estimate.centroid for each in network.published]
    print(hashlib.sha256(repr((network.tape, centroids)).encode()).hexdigest())
"""


def test_every_byte_is_the_same_under_another_hash_seed_and_without_the_systems_entropy():
    first, second = (
        subprocess.run(
            [sys.executable, "-c", RUN],
            cwd=ROOT / "test",
            env=os.environ | {"PYTHONHASHSEED": seed},
            stdout=subprocess.PIPE,
            timeout=120,
            check=True,
        ).stdout.split()
        for seed in ("1", "2")
    )
    assert first == second
    assert len(set(first)) == 2
