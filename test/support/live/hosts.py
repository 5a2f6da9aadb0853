"""Robots on hosts of their own: a network namespace each, joined by a bridge in one more.

Nothing here touches the machine's own network. It needs root, iproute2 and nftables.
"""

import json
import math
import os
import subprocess
import sys
import threading
import time
from collections import Counter
from pathlib import Path

import numpy as np

from support.live.processes import mwnppac_command, wait_for

TESTS = Path(__file__).resolve().parents[2]
PYTHONPATH = os.pathsep.join(filter(None, [str(TESTS), os.environ.get("PYTHONPATH")]))
OUTSIDER = "outsider"


def run(*command, **options):
    return subprocess.run(command, check=True, timeout=30, **options)


class Lan:
    """The hosts, and the faults between them."""

    def __init__(self, names, folder):
        self.names = [*names, OUTSIDER]
        self.ports = {name: name for name in self.names}
        """Where each host's frames enter the bridge."""
        self._folder = folder
        self._made = []
        self.switch = self._namespace("switch")
        run(
            "ip",
            "-n",
            self.switch,
            "link",
            "add",
            "lan",
            "up",
            "type",
            "bridge",
            "mcast_snooping",
            "0",
        )
        for name in self.names:
            space = self._namespace(name)
            (folder / f"shm-{name}").mkdir()
            for words in (
                f"-n {space} link add wifi type veth peer name {name} netns {self.switch}",
                f"-n {self.switch} link set {name} master lan up",
                f"-n {space} address add {self.address(name)}/24 dev wifi",
                f"-n {space} link set wifi up",
                f"-n {space} link set lo up",
                f"-n {space} route add 224.0.0.0/4 dev wifi",
            ):
                run("ip", *words.split())

    def address(self, name):
        return f"10.77.0.{self.names.index(name) + 1}"

    def on(self, name, command, discovery="SUBNET"):
        """Wrap a command to run on a host. With one /dev/shm, Fast DDS would bypass the bridge."""
        mount = 'mount --bind "$0" /dev/shm && exec "$@"'
        variables = [f"ROS_AUTOMATIC_DISCOVERY_RANGE={discovery}", f"PYTHONPATH={PYTHONPATH}"]
        inside = ["sh", "-c", mount, str(self._folder / f"shm-{name}"), "env", *variables]
        return ["ip", "netns", "exec", self._full(name), *inside, *map(str, command)]

    def drop(self, *rules):
        """Drop what the bridge would forward if it matches any nftables rule. None heals it."""
        lines = "".join(f"{rule} drop\n" for rule in rules)
        chain = f"chain forward {{ type filter hook forward priority 0;\n{self._once()}\n{lines}}}"
        self._replace_table("faults", chain)

    def allow_only(self, pairs):
        """Let nothing pass but between the two hosts of each pair."""
        ways = ", ".join(f'"{a}" . "{b}", "{b}" . "{a}"' for a, b in pairs)
        self.drop(f"iifname . oifname != {{ {ways} }}")

    def count(self):
        """Count the datagrams that hosts send from now on, whether they are dropped or not."""
        flows = "set flows { type ipv4_addr . ipv4_addr . inet_service; flags dynamic; counter; }"
        rule = "ip frag-off & 0x1fff == 0 add @flows { ip saddr . ip daddr . udp dport }"
        chain = f"chain sent {{ type filter hook prerouting priority 0;\n{self._once()}\n{rule}\n}}"
        self._replace_table("counts", f"{flows}\n{chain}")

    def counted(self):
        """Return the counts by sender, receiver and port. A multicast group goes by its address."""
        listing = self._nft("-j", "list", "set", "bridge", "counts", "flows", capture_output=True)
        hosts, counts = {self.address(name): name for name in self.names}, Counter()
        for entry in json.loads(listing.stdout)["nftables"][-1]["set"].get("elem", ()):
            source, target, port = entry["elem"]["val"]["concat"]
            counts[hosts[source], hosts.get(target, target), port] = entry["elem"]["counter"][
                "packets"
            ]
        return counts

    def partition(self, minority):
        ports = "{ " + ", ".join(f'"{name}"' for name in minority) + " }"
        self.drop(f"iifname {ports} oifname != {ports}", f"iifname != {ports} oifname {ports}")

    def close(self):
        for space in self._made:
            run("ip", "netns", "delete", space)

    def _once(self):
        """A delayed frame crosses further bridges, which must not drop or count it again."""
        return f"iifname != {{ {', '.join(map(json.dumps, self.ports.values()))} }} accept"

    def _replace_table(self, name, contents):
        table = f"table bridge {name}"
        self._nft("-f", "-", input=f"{table}\ndelete {table}\n{table} {{\n{contents}\n}}\n")

    def _nft(self, *words, **options):
        return run("ip", "netns", "exec", self.switch, "nft", *words, text=True, **options)

    def _full(self, name):
        return f"mwnppac-{os.getpid()}-{name}"

    def _namespace(self, name):
        run("ip", "netns", "add", self._full(name))
        self._made.append(self._full(name))
        return self._full(name)


class Hardware:
    """A robot's driver process, and what it has been told, each with the time of its arrival."""

    def __init__(self, command):
        self.estimates, self.commands = [], []
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def close(self):
        self._process.kill()
        self._reader.join()
        self._process.communicate()

    def _read(self):
        for line in self._process.stdout:
            told = json.loads(line) | {"at": time.monotonic()}
            (self.commands if "command" in told else self.estimates).append(told)


class Fleet:
    """A provisioned swarm on a `Lan`. Its hardware stands still, whatever it is told."""

    def __init__(self, document, bundles, processes, lan, wrap=lambda name: [], wrap_driver=None):
        """`wrap` gives the words before a host's commands, or with `wrap_driver` its robot's."""
        self.lan = lan
        self.robots = {}
        self.names = list(document["robots"])
        self._document = document
        self._bundles = bundles(document)
        self._processes = processes
        self._wrap = wrap
        discovery = "LOCALHOST" if document.get("network") else "SUBNET"
        self.hardware = {}
        for name, robot in document["robots"].items():
            driver = [sys.executable, "-m", "support.live.driver", name, *robot["position"]]
            driver = [*(wrap_driver or wrap)(name), *driver]
            self.hardware[name] = Hardware(lan.on(name, driver, discovery))

    def start(self, *names):
        for name in names or self.names:
            command = [*self._wrap(name), *mwnppac_command("robot", self._bundles[name])]
            self.robots[name] = self._processes.start(self.lan.on(name, command))

    def operator(self, *words, variables=()):
        command = ["env", *variables, *mwnppac_command(*words)]
        process = self._processes.start(self.lan.on(OUTSIDER, command))
        process.wait(90)
        return process

    def since(self, name, moment):
        """Return a robot's estimates from poses that it sampled after a moment."""
        return [e for e in self.hardware[name].estimates if e["at"] - e["age"] > moment]

    def wait_for_roster(self, roster, count=1):
        """Wait until each robot of a roster has new centroids of it. Return how long that took."""
        began = time.monotonic()

        def matching(name):
            return [e["at"] for e in self.since(name, began) if e["roster"] == list(roster)]

        wait_for(lambda: all(len(matching(name)) >= count for name in roster), f"{roster}", 120)
        return max(matching(name)[count - 1] for name in roster) - began

    def wait_until_still(self, names, commands=20):
        def still(name):
            last = self.hardware[name].commands[-commands:]
            return [told["command"] for told in last] == [[0, 0, 0]] * commands

        wait_for(lambda: all(map(still, names)), f"{names} to stand still")

    def check_every_centroid(self):
        """Return how many there were."""
        estimates = [e for hardware in self.hardware.values() for e in hardware.estimates]
        for estimate in estimates:
            positions = [self._document["robots"][n]["position"] for n in estimate["roster"]]
            assert math.dist(estimate["centroid"], np.mean(positions, axis=0)) < 1e-4
            if self._document["protocol"]["roster"] == "fixed":
                assert estimate["roster"] == self.names
        return len(estimates)

    def close(self):
        for hardware in self.hardware.values():
            hardware.close()
