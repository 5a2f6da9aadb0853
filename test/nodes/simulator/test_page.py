"""`mwnppac demo --view`, driven in a browser."""

import json
import math
import re
import socket

import numpy as np
import pytest
from playwright.sync_api import expect

from mwnppac_ros import wait_for_centroid
from support.live.browser import chromium
from support.live.processes import children_of, is_running, wait_for
from support.swarms import PAPER, write_swarm

MARKUP = "<img src=x>"
SLOTS = {MARKUP: (1, 0), "r1": (-0.5, 1), "r2": (-0.5, -1)}
CAMERA_IS_AT = """distance => {
    const position = window.__viserMutable.camera.matrixWorld.elements.slice(12, 15);
    return Math.abs(Math.hypot(...position) - distance) < 0.01;
}"""


@pytest.fixture
def browser():
    expect.set_options(timeout=60_000)
    with chromium(900, 700, scale=0.25) as context:
        yield context


def press(page, name, row=0):
    """A real click would wait for the next frames, which are slow without a GPU."""
    page.get_by_role("button", name=name, exact=True).nth(row).dispatch_event("click")


@pytest.mark.long
def test_a_click_sets_the_goal_and_the_real_processes_arrive(browser, processes, tmp_path):
    robots = {name: {"position": list(slot), "slot": list(slot)} for name, slot in SLOTS.items()}
    file = write_swarm(tmp_path, {"robots": robots, "protocol": {"rate": 5}})
    with socket.create_server(("127.0.0.1", 0)) as taken:
        demo = processes.mwnppac("demo", file, "--view", "--port", taken.getsockname()[1], "--json")
        url = wait_for(lambda: re.search(r"Open (\S+)", demo.log), "the address")[1]
    page, requests = browser.new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(url)
    headline, details = page.locator(".card").first, page.locator(".card").last
    expect(headline).to_contain_text("Arrived")

    # The camera looks north at the middle of the robots, (0.25, 0). It moves there with a later
    # frame than the one that shows the text. The click is to the right of that middle.
    page.wait_for_function(CAMERA_IS_AT, arg=math.hypot(0.25, 3.75, 5.5), polling=100)
    box = page.locator("canvas").first.bounding_box()
    page.mouse.click(box["x"] + 0.7 * box["width"], box["y"] + 0.5 * box["height"])
    expect(headline).to_contain_text("Goal")
    goal = np.array(re.search(r"\((\S+), (\S+)\)", headline.inner_text()).groups(), dtype=float)
    assert 0.7 < goal[0] < 2
    assert goal[1] == pytest.approx(0, abs=0.05)
    wait_for_centroid("r1", until=lambda centroid: np.linalg.norm(centroid[:2] - goal) < 0.03)
    expect(headline).to_contain_text("Arrived")

    press(page, "r2", row=1)
    expect(details).to_contain_text(
        re.compile(rf"What r2 received.*{MARKUP}[\d,]+ km.*r1[\d,]+ km")
    )
    assert page.locator("img[src=x]").count() == 0

    before = children_of(demo.pid)
    press(page, "r2")
    wait_for(lambda: not is_running(before[-1]), "r2 to end")
    expect(page.get_by_text("the whole swarm pauses")).to_be_visible()
    expect(details).to_contain_text("Waiting for an epoch")
    press(page, "Bring back")
    expect(details).to_contain_text("What r2 received")
    press(page, "Stop")
    expect(headline).to_contain_text("Stopped")
    assert all(request.removeprefix("blob:").startswith((url, "data:")) for request in requests)

    page.close()
    wait_for_centroid("r2")
    demo.terminate()
    assert demo.wait(30) == 0
    assert "Traceback" not in demo.log
    for name, position in json.loads(demo.out)["positions"].items():
        assert position[:2] == pytest.approx(goal + SLOTS[name], abs=0.05)


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        (("demo", PAPER, "--port", 8000), "Add --view"),
        (("demo", PAPER, "--view", "--port", 70000), "65535"),
        (("robot", "bundle", "--tap"), "demo --view"),
    ],
)
def test_what_cannot_be_served_is_refused(processes, words, cure):
    refused = processes.run(*words)
    assert refused.returncode == 2
    assert cure in refused.log
