"""The rehearsal in docs/deploy.md, run as it is written."""

import math
import os
import re
import shlex
import textwrap

import networkx as nx

from mwnppac_ros import wait_for_centroid
from support.live.processes import free_domain, mwnppac_command, wait_for
from support.live.ros import pose_message
from support.swarms import ROOT, on_graph

PAGE = (ROOT / "docs" / "deploy.md").read_text()


def block(language, text):
    return textwrap.dedent(re.search(rf"```{language}\n(.*?) *```", text, re.DOTALL)[1])


def test_the_rehearsal_works_and_leaves_the_real_bundles_alone(processes, mwnppac, tmp_path):
    tool = tmp_path / "bin" / "mwnppac"
    tool.parent.mkdir()
    tool.write_text(f'#!/bin/sh\nexec {shlex.join(mwnppac_command())} "$@"\n')
    tool.chmod(0o755)
    lines = block("sh", PAGE.partition("## Rehearse")[2])
    script = f"trap 'kill $(jobs -p); wait' EXIT\n{lines}\nmwnppac status\necho rehearsed\nwait"
    environment = os.environ | {"PATH": f"{tool.parent}{os.pathsep}{os.environ['PATH']}"}
    file = tmp_path / "swarm.yaml"
    with free_domain() as shared:
        file.write_text(block("yaml", PAGE).replace("domain: 42", f"domain: {shared}"))
        assert mwnppac("provision", file, tmp_path / "bundles")[0] == 0
        shell = processes.start(["bash", "-ec", script], cwd=tmp_path, env=environment)
        wait_for(lambda: "rehearsed" in shell.out or shell.poll() is not None, "its end", 90)
        assert shell.poll() is None
        wait_for_centroid("r1", until=lambda got: math.dist(got, (1, 1, 0)) < 0.05, timeout=90)
        log = shell.log
        shell.terminate()
        shell.wait(30)
    assert shell.out.count("confirmed: r1, r2, r3\n") == 3
    assert log.count("r1, r2, r3: stopped, and nothing moves until `mwnppac resume`") == 1
    assert not list(tmp_path.glob("bundles/*/stopped.yaml"))
    assert not re.findall(r"\[(?:WARN|ERROR)\].*(?:order|operator).*", log)


def test_status_waits_for_a_swarm_that_is_starting(processes, probe, bundles):
    processes.mwnppac("robot", *bundles(on_graph(nx.cycle_graph(3))).values())
    status = processes.mwnppac("status", "--timeout", 90)
    wait_for(lambda: processes.run("status").out.count("no pose") >= 3, "robots with no pose")
    assert status.poll() is None
    for name in ("r1", "r2", "r3"):
        probe.stream(f"/{name}/odom", pose_message((0, 0, 0)))
    assert status.wait(90) == 0
