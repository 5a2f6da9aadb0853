"""Headless Chromium, which talks to nothing but the page that it is given."""

import os
import shutil
from contextlib import contextmanager

import pytest

_FLAGS = [
    "--disable-background-networking",
    "--disable-breakpad",
    "--disable-component-update",
    "--disable-default-apps",
    "--disable-domain-reliability",
    "--disable-sync",
    "--no-first-run",
    "--no-pings",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--enable-unsafe-swiftshader",  # WebGL without a GPU.
]

# Each frame takes a CPU a good part of a second, which the robots need more.
_FEW_FRAMES = """
window.requestAnimationFrame = (draw) => setTimeout(() => draw(performance.now()), 1000);
window.cancelAnimationFrame = clearTimeout.bind(window);
"""


@contextmanager
def chromium(width=1366, height=768, scale=1.0):
    """Yield a Playwright context. A small `scale` spares the CPU most of the pixels."""
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed, so the page of `demo --view` is not driven")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program, args=_FLAGS, chromium_sandbox=os.geteuid() != 0
        )
        try:
            size = {"width": width, "height": height}
            context = browser.new_context(viewport=size, device_scale_factor=scale)
            context.set_default_timeout(60_000)
            context.add_init_script(_FEW_FRAMES)
            yield context
        finally:
            browser.close()
