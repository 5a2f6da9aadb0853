"""The real controllers and robot models in simulated time, fed an exact centroid that is late."""

from collections import deque

import numpy as np

from mwnppac_ros.control.controller import PERIOD, Controller
from mwnppac_ros.control.law import FormationLaw
from mwnppac_ros.protocol.messages import Estimate, Sample
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.simulation.world import World


class ClosedLoop:
    def __init__(self, swarm, *, delay=0.1, law=FormationLaw):
        self.swarm = swarm
        self.world = World(swarm)
        self.orders = ActiveOrders(swarm.goal)
        self.roster = swarm.names
        self.controllers = {
            name: Controller(robot=robot, swarm=swarm, law=law())
            for name, robot in swarm.robots.items()
            if robot.slot is not None
        }
        self.commands = {}
        self._delay = delay
        self._under_way = deque()
        self._count = 0

    @property
    def positions(self):
        return self.world.poses[:, :3].copy()

    def places(self, centre):
        slots = np.array([robot.slot for robot in self.swarm.robots.values()])
        return np.array(centre) + slots - slots.mean(axis=0)

    def errors(self, centre):
        return np.linalg.norm(self.positions - self.places(centre), axis=1)

    def run(self, seconds, until=lambda: False):
        for _ in range(round(seconds / PERIOD)):
            self.step()
            if until():
                break

    def step(self):
        now = self.world.time
        if self._count % 2 == 0:
            self._under_way.append(self._estimate(now))
        while self._under_way and self._under_way[0].sampled + self._delay <= now + 1e-9:
            estimate = self._under_way.popleft()
            for name in self.controllers.keys() & set(estimate.roster):
                self.controllers[name].take_estimate(estimate, now)
        for name, controller in self.controllers.items():
            *position, yaw = self.world.poses[self.swarm.names.index(name)].tolist()
            pose = Sample(position=tuple(position), yaw=yaw, arrived=now)
            if controller.robot.avoid and self._count % 2 == 0:
                controller.take_scan(self.world.scan(name), pose, now)
            self.commands[name] = controller.steer(pose, self.orders, now)
            self.world.take_command(name, self.commands[name])
        self._count += 1
        self.world.advance(self._count * PERIOD)

    def _estimate(self, now):
        rows = [self.swarm.names.index(name) for name in self.roster]
        slots = [self.swarm.robots[n].slot for n in self.roster if n in self.controllers]
        return Estimate(
            epoch=self._count,
            roster=self.roster,
            centroid=tuple(self.world.poses[rows, :3].mean(axis=0)),
            velocity=tuple(self.world.velocities[rows, :3].mean(axis=0)),
            mean_slot=tuple(np.mean(slots, axis=0)),
            steps=1,
            sampled=now,
            stamp=0,
        )
