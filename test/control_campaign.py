"""Measure the controller on rough robots, over many seeds. docs/control.md has the figures."""

import argparse
import os
import statistics
from collections import Counter

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from support import missions, rough

SEEDS = range(20)


def crossings():
    for settings in [
        {},
        {"motor_lag": 0.3},
        {"motor_lag": 0.5, "reaction_time": 0.6},
    ]:
        collisions, times = zip(*(rough.crossing(seed, **settings) for seed in SEEDS), strict=True)
        yield (
            f"{settings}: {sum(map(bool, collisions))} runs collide; "
            f"median {statistics.median(times):.1f} s, longest {max(times):.1f} s"
        )


def resting():
    for robots, settings in [(6, {}), (20, {}), (20, {"arrive_within": 0.15})]:
        runs = [rough.at_rest(robots, seed, **settings) for seed in range(3)]
        turns, error = map(max, zip(*runs, strict=True))
        yield f"{robots} robots {settings}: {turns:.2f} turns a minute, {error:.2f} m off"
    share, error = map(max, zip(*map(rough.under_gnss, range(5)), strict=True))
    yield f"0.5 m of noise: stopped {share:.1%} of the time, {error:.2f} m off"


def weaving():
    for settings in [{}, {"motor_lag": 0.3}, {"motor_lag": 0.5, "reaction_time": 0.6}]:
        yield f"{settings}: {max(rough.weaving(seed, **settings) for seed in range(3)):.1f} degrees"


def travel():
    for robots in (6, 20, 100):
        (seconds, off), (noisy, _) = (rough.journey(robots, noise=noise) for noise in (0.002, 0.2))
        yield (
            f"{robots} robots: 10 m in {seconds:.1f} s, {off:.3f} m off their places; "
            f"{noisy:.1f} s with 0.2 m of noise; "
            f"{rough.held_back(robots, 6):.2f} m from a stuck one"
        )
    yield f"crowded: the centroid ends {max(map(rough.crowded, range(3))):.2f} m from its goal"


def manoeuvres():
    def summary(loops):
        ends = [
            (loop.world.collisions > 0, loop.errors(loop.orders.goal).max(), loop.world.time)
            for loop in loops
        ]
        collided, errors, times = zip(*ends, strict=True)
        return (
            f"{sum(collided)} of {len(loops)} runs collide, the closest pass is "
            f"{min(map(missions.closest, loops)):.2f} m; at most {max(errors):.2f} m off after "
            f"{statistics.median(times):.0f} s, or {max(times):.0f} s at the longest"
        )

    for robots in (6, 20):
        yield f"{robots} robots: {summary([missions.parade(robots, seed) for seed in SEEDS])}"
        yield f"{robots} robots follow a moving goal within {missions.following(robots):.2f} m"
    yield f"the door: {summary([missions.door(seed) for seed in range(5)])}"


def mishaps():
    loops = (
        (loop.world.collisions, missions.closest(loop)) for loop in map(missions.mishap, range(200))
    )
    collisions, closest = zip(*loops, strict=True)
    yield (
        f"{sum(map(bool, collisions))} of {len(collisions)} runs collide, "
        f"the closest pass is {min(closest):.2f} m"
    )
    for robots, delay, speed in [
        (6, 0.1, 0.5),
        (6, 0.2, 0.5),
        (20, 0.2, 0.5),
        (6, 0.5, 0.5),
        (6, 0.2, 1),
    ]:
        derived, long = (missions.tight_journey(robots, delay, speed, s) for s in (None, 1.5))
        yield (
            f"{robots} healthy robots of {speed} m/s, centroid {delay} s late: {derived:.1f} s, "
            f"and {long:.1f} s with `stretch: 1.5`"
        )


def drones():
    for offset, wind in [(0.3, 0), (0.6, 0), (2, 0), (50, 0), (0, 3), (0.6, 3)]:
        for robots, stopped in [(6, True), (6, False), (20, False)]:
            loop = rough.drones(robots, (offset, 0, 0), (wind, 0, 0), stopped=stopped)
            yield (
                f"{robots} {'stopped' if stopped else 'steered'}, {offset} m, {wind} m/s: at rest "
                f"after {loop.world.time:.0f} s, {loop.errors().max():.2f} m off; "
                f"{[reason.name for reason in set(loop.reasons.values())]}"
            )


def faults():
    for fault in ("blind", "heading", "frame"):
        for noise in (0.03, 0.5):
            runs = [rough.going_wrong(fault, noise, seed) for seed in SEEDS]
            reasons = Counter(reason and reason.name for _, reason in runs)
            yield f"{fault}, {noise} m: at most {max(d for d, _ in runs):.2f} m; {dict(reasons)}"


def healthy():
    faulty = {
        seed: [r.name for r in found] for seed in range(200) if (found := rough.healthy(seed))
    }
    yield f"{len(faulty)} of 200 runs have a halt or a rest {faulty}"


def busy():
    faulty = {seed: [r.name for r in found] for seed in range(200) if (found := rough.busy(seed))}
    yield f"{len(faulty)} of 200 runs have a halt, a rest or a doubt {faulty}"


if __name__ == "__main__":
    every = crossings, resting, weaving, travel, manoeuvres, mishaps, drones, faults, healthy, busy
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    for name in parser.parse_args().only:
        for line in parts[name]():
            print(f"{name}: {line}", flush=True)
