"""A mission in Python: drive round a corner, turn on the spot, and come back.

mwnppac demo                 # then paste the `export` line that it prints, and:
python examples/mission.py
"""

import math
import os

from mwnppac_ros import Commander, OrderError


def run(swarm: Commander) -> None:
    status = swarm.status(timeout=60)
    if status.centroid is None:
        raise SystemExit(f"The swarm is not running: {status.robots}")
    x, y, _ = status.centroid

    swarm.follow([(x + 1, y), (x + 1, y + 1)])
    swarm.go_to(x + 1, y + 1, yaw=math.pi / 4)
    swarm.go_to(x, y, yaw=0)
    print("Every robot is back at its place.")


if __name__ == "__main__":
    with Commander(os.environ["MWNPPAC_OPERATOR"], leased=True) as commander:
        try:
            run(commander)
        except OrderError as error:
            raise SystemExit(f"The mission failed. {error}") from None
