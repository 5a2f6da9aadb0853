"""When a command counts as begun."""

import signal
import subprocess
import sys

from mwnppac_ros.bringup.clock import uptime

ASK = "from mwnppac_ros.bringup.clock import process_began; print(process_began())"
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}


def test_a_command_that_is_held_up_before_its_first_line_was_begun_before_that():
    before = uptime()
    with subprocess.Popen([sys.executable, "-c", ASK], **PIPES) as process:
        process.send_signal(signal.SIGSTOP)
        held = uptime()
        subprocess.run([sys.executable, "-c", ASK], check=True, capture_output=True)
        process.send_signal(signal.SIGCONT)
        assert before - 0.011 <= float(process.communicate(timeout=60)[0]) <= held


def test_the_last_command_of_a_script_was_begun_after_the_one_before_it():
    first = "from mwnppac_ros.bringup.clock import uptime; print(uptime()); import numpy"
    script = f'"$0" -c "{first}"; exec "$0" -c "{ASK}"'
    out = subprocess.run(["sh", "-c", script, sys.executable], check=True, **PIPES).stdout
    earlier, began = map(float, out.split())
    assert earlier < began
