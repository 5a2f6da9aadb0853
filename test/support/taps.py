"""Tap the agents of an in-process swarm, as `demo --view` taps those of real processes."""

from dataclasses import replace

from mwnppac_ros.nodes.robot.tap import Tap, read_tap
from mwnppac_ros.simulation.in_process import InProcessSwarm


def tapped_epoch(swarm, positions, folder, **options):
    """Run an epoch. Return what each robot has written, and what the network showed."""
    every_epoch = replace(swarm, protocol=replace(swarm.protocol, rate=1))
    taps, wire = {}, []
    for name in swarm.names:
        (folder / name).mkdir(exist_ok=True)
        taps[name] = Tap(every_epoch, folder / name)

    def observe(message):
        taps[message.sender].observe(message, agents.runners[message.sender].newest)

    agents = InProcessSwarm(swarm, observer=observe, wiretap=wire.append)
    estimates = agents.run_epoch(positions, **options)
    for name, estimate in estimates.items():
        taps[name].finish(estimate)
    return {name: read_tap(folder / name) for name in estimates}, wire
