"""Read the blocks of docs/tutorial.md, and type them into a shell as a reader would."""

import os
import re
import signal
from contextlib import suppress
from typing import NamedTuple

from support.live.processes import wait_for
from support.swarms import ROOT

PAGE = (ROOT / "docs" / "tutorial.md").read_text()
_BLOCK = re.compile(r"(<!-- live -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
_NUMBER = re.compile(r"(?<=/tmp/mwnppac-)\w+|(?<![a-z])-?\d[\d,]*(\.\d+)?(e[-+]\d+)?")
_DONE = re.compile(r"^ended with (\d+)\n", re.MULTILINE)


class Commands(NamedTuple):
    lines: list[str]
    shown: str = ""
    """The output that the page shows."""
    live: bool = False
    """Its numbers differ from run to run."""

    def compare(self, output):
        """Each line that the page shows must be in the output, in the same order."""

        def plain(text):
            text = _NUMBER.sub("N", text) if self.live else text
            return [" ".join(line.split()) for line in text.splitlines()]

        real = iter(plain(output))
        for line in plain(self.shown):
            assert line in ("", "...") or line in real, f"{line!r} is not in:\n{output}"


def files():
    """Return the files that the reader saves. Each has its name in its first line."""
    texts = [text for _, language, text in _BLOCK.findall(PAGE) if language in ("yaml", "python")]
    return {text.split()[1]: text for text in texts}


def steps():
    """Return the blocks of commands under each heading that has any, by the heading's number."""
    found = {}
    for section in PAGE.split("\n## "):
        for live, language, text in _BLOCK.findall(section):
            blocks = found.setdefault(int(section.partition(".")[0]), [])
            if language == "sh":
                blocks.append(Commands(text.splitlines()))
            elif language == "text":
                blocks[-1] = blocks[-1]._replace(shown=text, live=bool(live))
    return found


class Terminal:
    """A shell that keeps its folder, its variables and its jobs from one command to the next."""

    def __init__(self, processes, keyboard, **options):
        os.mkfifo(keyboard)
        self._shell = processes.start(["bash", keyboard], **options)
        self._keyboard = keyboard.open("w")
        self._typed = 0
        self.type("exec 2>&1")

    @property
    def output(self):
        """That of the latest command."""
        parts = _DONE.split(self._shell.out)[::2]
        return parts[self._typed - 1] if len(parts) >= self._typed else ""

    def type(self, line):
        print(f'{line}\necho "ended with $?"', file=self._keyboard, flush=True)
        self._typed += 1

    def wait(self):
        """Return the exit code of the latest command."""

        def codes():
            return _DONE.findall(self._shell.out)[self._typed - 1 :]

        return int(wait_for(codes, "a command of the tutorial", 180)[0])

    def run(self, *blocks):
        for block in blocks:
            output = ""
            for line in block.lines:
                self.type(line)
                assert self.wait() == int("# exits with 1" in line), f"{line}\n{self.output}"
                output += self.output
            block.compare(output)

    def send(self, number):
        """Signal the shell and all that it has started, as Ctrl-C does."""
        with suppress(ProcessLookupError):
            os.killpg(self._shell.pid, number)

    def close(self):
        self.send(signal.SIGTERM)
        self._keyboard.close()
        print(self._shell.out)  # Shown if the test fails.
