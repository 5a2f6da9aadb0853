"""Robots on hosts of their own, as network namespaces on a bridge: traffic, loss and delay.

It needs root, iproute2 and nftables, and for --delay vde-switch and vde-wirefilter.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "test"))

import numpy as np
import product
import psutil
from cases import Case
from timing import started

from mwnppac_ros.audit.check.review import review
from mwnppac_ros.bringup.discovery import LOOPBACK
from mwnppac_ros.bundles.provision import provision
from mwnppac_ros.swarm.model import Swarm
from support.live.hosts import Lan, run
from support.live.processes import wait_for

SWARM_DOMAIN = 7
PROTOCOLS = {"tree": product.TREE, "rank2": {}, "all": product.ALL}
_SETTLE = 6.0
"""Discovery and the wariness after a lost message both end within this, s."""


class Hosts:
    """A running swarm, with two networks on each host, and the log of each robot's centroids."""

    def __init__(self, swarm: Swarm, lan: Lan, logs: list[Path], robots: list[int]) -> None:
        self.swarm, self.lan, self._logs = swarm, lan, logs
        self.robots = [psutil.Process(pid) for pid in robots]

    def centroids(self) -> np.ndarray:
        """Count each robot's. Its drivers have checked every one."""
        return np.array([log.read_text().count("\n") for log in self._logs])

    def cpu(self) -> np.ndarray:
        return np.array([sum(robot.cpu_times()[:2]) for robot in self.robots])

    def sent(self) -> np.ndarray:
        """Return the frames and the bytes that the bridge has had from each robot."""
        listing = run("ip", "-n", self.lan.switch, "-j", "-s", "link", capture_output=True).stdout
        ports = {port["ifname"]: port["stats64"]["rx"] for port in json.loads(listing)}
        return np.array([[ports[n][key] for n in self.swarm.names] for key in ("packets", "bytes")])

    def user_data(self) -> np.ndarray:
        """Return each robot's datagrams since `lan.count`, without DDS's discovery."""
        counts = dict.fromkeys(self.swarm.names, 0)
        for (sender, _, port), count in self.lan.counted().items():
            domain, offset = divmod(port - 7400, 250)
            counts[sender] += count * (domain == SWARM_DOMAIN and offset % 2)
        return np.array(list(counts.values()))


@contextmanager
def hosts(case: Case, protocol: dict, listed: bool, delay: float, jitter: float) -> Iterator[Hosts]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        names = [f"r{index}" for index in range(case.robots)]
        lan = stack.enter_context(closing(Lan(names, folder)))
        for name in names if delay else ():
            stack.enter_context(delayed(lan, name, folder, delay / 2, jitter / 2))
        network = {"swarm_domain": SWARM_DOMAIN}
        network |= {"addresses": {name: lan.address(name) for name in names}} if listed else {}
        own = [{"slot": position} for position in case.positions.tolist()]
        swarm = product.swarm_of(case, folder, protocol, own, network=network)
        provision(swarm, folder / "bundles")
        logs = [folder / f"{name}.log" for name in names]
        robots, drivers = [], []
        for index, (name, log) in enumerate(zip(names, logs, strict=True)):
            log.touch()
            command = product.robot_command(folder / "bundles" / name)
            robots.append(lan.on(name, command))
            drivers.append(lan.on(name, product.drivers_command(case, log, [index]), "LOCALHOST"))
        children = stack.enter_context(started([*robots, *drivers], 0))
        running = Hosts(swarm, lan, logs, [child.pid for child in children[: case.robots]])
        wait_for(lambda: running.centroids().all(), "the first centroids", 600)
        time.sleep(_SETTLE)
        yield running
        if any(child.poll() is not None for child in children):
            raise RuntimeError("a process has ended")


@contextmanager
def delayed(lan: Lan, name: str, folder: Path, delay: float, jitter: float) -> Iterator[None]:
    """Put a wirefilter between a host and the bridge. It delays both ways, by milliseconds."""
    near, far, own, socket = f"{name}-near", f"{name}-far", f"{name}-own", folder / f"vde-{name}"
    for words in (
        f"tuntap add {near} mode tap",
        f"tuntap add {far} mode tap",
        f"link add {own} up type bridge mcast_snooping 0",
        f"link set {name} master {own}",
        f"link set {near} master {own} up",
        f"link set {far} master lan up",
    ):
        run("ip", "-n", lan.switch, *words.split())
    lan.ports[name] = far
    inside = ["ip", "netns", "exec", lan.switch]
    hub = ["vde_switch", "--hub", "--tap", near, "--sock", str(socket)]
    wire = ["wirefilter", "-v", f"{socket}:tap://{far}", "-d", f"{delay}+{jitter}"]
    with started([[*inside, *hub]], stdin=subprocess.PIPE):  # Each ends when its input does.
        wait_for((socket / "ctl").exists, "vde_switch")
        with started([[*inside, *wire]], stdin=subprocess.PIPE):
            yield


def measure(running: Hosts, loss: int, seconds: float) -> None:
    running.lan.drop(*([f"numgen random mod 100 < {loss}"] if loss else []))
    running.lan.count()
    began, before = time.monotonic(), (running.centroids(), *running.sent(), running.cpu())
    time.sleep(seconds)
    data, after = running.user_data(), (running.centroids(), *running.sent(), running.cpu())
    elapsed = time.monotonic() - began
    centroids, frames, size, cpu = (np.array(after) - before) / elapsed
    data, predicted = data / elapsed, review(running.swarm).traffic
    memory = max(robot.memory_info().rss for robot in running.robots)
    print(
        f"{len(running.robots)} robots, {loss}% loss, a second:",
        f"exact centroids: {centroids.mean():.1f}, and {centroids.min():.1f} at the worst robot",
        f"frames from a robot: {frames.mean():.1f}, and {frames.max():.1f} from the busiest",
        f"without discovery: {data.mean():.1f} and {data.max():.1f}",
        f"what `check` predicts: {predicted.mean:.1f} and {predicted.busiest:.1f}",
        f"kB from a robot: {size.mean() / 1e3:.1f}, and {size.max() / 1e3:.1f} from the busiest",
        f"a robot takes {100 * cpu.mean():.1f}% of a core, and at most {memory / 1e6:.0f} MB",
        sep="\n  ",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", type=int, default=20)
    parser.add_argument("--protocol", choices=PROTOCOLS, default="tree")
    parser.add_argument("--rate", type=float, default=10)
    parser.add_argument("--addresses", action="store_true", help="in place of multicast")
    parser.add_argument("--loss", type=int, nargs="+", default=[0], help="percent, each in turn")
    parser.add_argument("--delay", type=float, default=0, help="from one robot to another, ms")
    parser.add_argument("--jitter", type=float, default=0, help="at most, either way, ms")
    parser.add_argument("--seconds", type=float, default=20)
    given = parser.parse_args()
    if os.geteuid():
        sys.exit("Run this as root, since it makes network namespaces.")
    os.environ.update({**LOOPBACK, "OPENBLAS_NUM_THREADS": "1"})
    case, protocol = Case(given.robots, chosen=True), PROTOCOLS[given.protocol]
    protocol = protocol | {"rate": given.rate}
    with hosts(case, protocol, given.addresses, given.delay, given.jitter) as running:
        for loss in given.loss:
            measure(running, loss, given.seconds)


if __name__ == "__main__":
    main()
