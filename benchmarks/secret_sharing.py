"""MPyC: each robot shares its position over a full TCP mesh, and the sum is opened.

Run as one party of it.
"""

import json
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from cases import TOLERANCE, Case, Result
from timing import measure, started

_SCALE = 1e6  # Whole micrometres.


def run(case: Case, seconds: float) -> Result:
    with tempfile.NamedTemporaryFile("r") as log:
        # The set-up of pseudorandom secret sharing grows exponentially, and a sum needs none.
        command = [sys.executable, __file__, log.name, f"-M{case.robots}", "--no-prss", "--no-log"]

        def lines() -> list[list[float]]:
            return [json.loads(line) for line in Path(log.name).read_text().split("\n")[:-1]]

        with started([[*command, f"-I{index}"] for index in range(case.robots)]) as children:
            figures = measure(children, lambda: [line[0] for line in lines()], seconds)
        payload = case.robots * (lines()[-1][1] - lines()[-2][1])
    threshold = (case.robots - 1) // 2
    messages = case.robots * (case.robots - 1 + threshold)
    return Result("MPyC", case.robots, 2, messages, payload=payload, **figures)


async def party(log: Path) -> None:
    mpc._loop.create_server = partial(mpc._loop.create_server, host="localhost")
    await mpc.start()
    case = Case(len(mpc.parties))
    field = mpc.SecInt(64)
    position = np.round(case.positions[mpc.pid] * _SCALE).astype(int)
    end = time.monotonic() + 600
    with log.open("a", buffering=1) as file:
        for count in range(10**7):
            shares = mpc.input([field(int(value)) for value in position])
            total = await mpc.output([mpc.sum(list(axis)) for axis in zip(*shares, strict=True)])
            if count == 0:
                assert case.error(np.array(total) / _SCALE / case.robots) <= TOLERANCE
            if mpc.pid == 0:
                sent = sum(p.protocol.nbytes_sent for p in mpc.parties if p.pid != 0)
                file.write(f"{[time.monotonic(), sent]}\n")
            if time.monotonic() > end:
                return


if __name__ == "__main__":
    from mpyc.runtime import mpc  # It takes its own options out of sys.argv.

    sys.stderr = Path("/dev/null").open("w")  # noqa: SIM115 (parties complain as others are ended)
    mpc.run(party(Path(sys.argv[1])))
