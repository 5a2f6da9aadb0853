"""Run many seeded fault schedules on the real protocol objects. Exit with 1 if any fails."""

import argparse
import os
import sys
import time
import traceback
from collections import Counter
from functools import partial


def main(words=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", metavar="N", type=int, default=10_000, help="how many to run")
    parser.add_argument("--start", metavar="K", type=int, default=0, help="the first seed")
    parser.add_argument(
        "--orders", action="store_true", help="run whole robots, with operators and power cuts"
    )
    arguments = parser.parse_args(words)
    if arguments.seeds < 1:
        parser.error("--seeds must be 1 or more")

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Before numpy loads.
    from support import order_faults
    from support.protocol.faults import ScheduleFailedError, run_schedule

    if arguments.orders:  # A replay of one schedule tells all that happens.
        tell = print if arguments.seeds == 1 else lambda line: None
        run_schedule = partial(order_faults.run_schedule, tell=tell)

    totals, failed, slowest, began = Counter(), [], (0.0, None), time.process_time()
    for done, seed in enumerate(range(arguments.start, arguments.start + arguments.seeds), 1):
        try:
            counts, resumed = run_schedule(seed)
        except ScheduleFailedError as failure:
            if arguments.seeds == 1:
                traceback.print_exception(failure.__cause__)
            print(failure, flush=True)
            failed.append(seed)
        else:
            totals += counts
            slowest = max(slowest, (resumed, seed))
        if done % 100 == 0:
            print(f"{done:,} run, {len(failed)} failed", file=sys.stderr)

    for what, count in sorted(totals.items()):
        print(f"{count:>12,}  {what.replace('_', ' ')}")
    if totals:
        print(f"slowest to resume: {slowest[0]:.2f} simulated seconds (seed {slowest[1]})")
    cost = (time.process_time() - began) / arguments.seeds
    print(f"{arguments.seeds:,} schedules, {len(failed)} failed, {cost:.3f} s of CPU each")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
