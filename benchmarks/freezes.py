"""Freeze and thaw a ring of robots again and again. Exit with 1 if centroids stop for good."""

import argparse
import random
import time

import numpy as np
import product
from cases import Case
from isolation import isolate


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", type=int, default=20)
    parser.add_argument("--freezes", type=int, default=300)
    parser.add_argument("--rate", type=float, default=product.UNLIMITED)
    arguments = parser.parse_args()
    isolate()
    protocol, times = product.TREE | {"rate": arguments.rate}, []
    with product.contender("ring", Case(arguments.robots), 0, protocol) as ring:
        for _ in range(arguments.freezes):
            time.sleep(random.uniform(1.1, 4))  # Fast DDS's own time-outs are 1 and 2 s.
            times.append(ring.thaw())
            ring.freeze()
    print(
        f"{len(times)} freezes of {arguments.robots} robots: centroids came again after "
        f"{np.median(times):.2f} s (median), and {max(times):.2f} s at most"
    )


if __name__ == "__main__":
    main()
