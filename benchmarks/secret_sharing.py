"""MPyC: each robot shares its position over a full TCP mesh, and the sum is opened.

Run as one party of it.
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from cases import TOLERANCE, Case, Result
from timing import Contender, started

_SCALE = 1e6  # Whole micrometres.


@contextmanager
def contender(case: Case) -> Iterator[Contender]:
    with tempfile.NamedTemporaryFile("r") as log:
        # The set-up of pseudorandom secret sharing grows exponentially, and a sum needs none.
        command = [sys.executable, __file__, log.name, f"-M{case.robots}", "--no-prss", "--no-log"]
        with started([[*command, f"-I{index}"] for index in range(case.robots)]) as children:
            yield Contender(Result("MPyC", case.robots, 2), children, Path(log.name))


async def party(log: Path) -> None:
    mpc._loop.create_server = partial(mpc._loop.create_server, host="localhost")
    await mpc.start()
    case = Case(len(mpc.parties))
    field = mpc.SecInt(64)
    position = np.round(case.positions[mpc.pid] * _SCALE).astype(int)
    end = time.monotonic() + 3600
    with log.open("a", buffering=1) as file:
        for count in range(10**7):
            shares = mpc.input([field(int(value)) for value in position])
            total = await mpc.output([mpc.sum(list(axis)) for axis in zip(*shares, strict=True)])
            if count == 0:
                assert case.error(np.array(total) / _SCALE / case.robots) <= TOLERANCE
            if mpc.pid == 0:
                file.write(f"{time.time()}\n")
            if time.monotonic() > end:
                return


if __name__ == "__main__":
    from mpyc.runtime import mpc  # It takes its own options out of sys.argv.

    sys.stderr = Path("/dev/null").open("w")  # noqa: SIM115 (parties complain as others are ended)
    mpc.run(party(Path(sys.argv[1])))
