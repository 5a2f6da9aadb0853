"""Real ROS processes for tests: a domain of their own, starting and ending, and waiting."""

import fcntl
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

from support.live.sockets import is_in_use

TIMEOUT = 45


def wait_for(condition, what="the condition", timeout=TIMEOUT):
    """Return the first true value of `condition()`."""
    end = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < end, f"timed out waiting for {what}"
        time.sleep(0.02)
    return value


@contextmanager
def free_domain():
    """Hold a ROS domain that nothing on this machine is using, and fail unless it is left so."""
    for number in range(40, 100):
        with Path(tempfile.gettempdir(), f"mwnppac-test-{os.getuid()}-{number}").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            if is_in_use(number):
                continue
            yield number
            wait_for(lambda n=number: not is_in_use(n), f"every node to leave domain {number}")
            return
    raise RuntimeError("every test domain is taken")


def mwnppac_command(*words, before=""):
    """`before` is Python that the process runs first."""
    main = "import sys; sys.path.remove(''); from mwnppac_ros.cli.main import main; exit(main())"
    return [sys.executable, "-c", f"{before}\n{main}", *map(str, words)]


class Started(subprocess.Popen):
    """A process whose output goes to files.

    It has a session of its own, since Linux may share the CPU equally among sessions. Each process
    of a demo has one, and together they would starve the robots of the tests that run beside it.
    """

    def __init__(self, command, stem, **options):
        self._paths = Path(f"{stem}.out"), Path(f"{stem}.err")
        with self._paths[0].open("w") as out, self._paths[1].open("w") as err:
            streams = {"stdin": subprocess.DEVNULL, "stdout": out, "stderr": err}
            super().__init__(command, start_new_session=True, **streams, **options)

    @property
    def out(self):
        return self._paths[0].read_text()

    @property
    def log(self):
        return self._paths[1].read_text()


class Processes:
    """Starts processes, and ends those that a test leaves running."""

    def __init__(self, folder):
        self._folder = folder
        self._domains = ExitStack()
        self.started = []

    def second_domain(self):
        """Return a free domain, which no other test gets until these processes have ended."""
        return self._domains.enter_context(free_domain())

    def start(self, command, **options):
        process = Started(command, self._folder / f"process-{len(self.started)}", **options)
        self.started.append(process)
        return process

    def mwnppac(self, *words, before="", **options):
        return self.start(mwnppac_command(*words, before=before), **options)

    def run(self, *words):
        """Run a command of ours to its end."""
        process = self.mwnppac(*words)
        process.wait(3 * TIMEOUT)
        return process

    def status(self, *names, bundle=None):
        """Return the exit code of `status`, and its robots, once it has heard those that are named.

        While any robot is unwell it uses up its whole timeout, so that starts short.
        """
        words = ["--bundle", bundle] if bundle else []
        for timeout in (1.5, 3, 6, 12, 24):
            status = self.run("status", "--json", "--timeout", timeout, *words)
            robots = json.loads(status.out)["robots"]
            if all(robots[name]["why"] != "not heard" for name in names):
                return status.returncode, robots
        raise TimeoutError(status.out)

    def close(self):
        for process in self.started:
            process.terminate()
        for process in self.started:
            try:
                process.wait(5)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
        self._domains.close()


def children_of(pid):
    return [int(word) for word in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False
