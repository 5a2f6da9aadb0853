"""rotorpy's Crazyflie and its own controller, in place of our simulator."""

import numpy as np
from rotorpy.controllers.quadrotor_control import SE3Control
from rotorpy.vehicles.crazyflie_params import quad_params
from rotorpy.vehicles.multirotor import Multirotor

from mwnppac_ros.common.geometry import Vec

_SUBSTEPS = 3
_HOVER = np.sqrt(quad_params["mass"] * 9.81 / 4 / quad_params["k_eta"])


class Crazyflies:
    """Drones in formation that all fly as the first does, which by symmetry they would.

    Their autopilot takes set-points, has no integrator, and has its zero at `offset`. rotorpy's
    controller has no limit on tilt, and flips the drone for a set-point 10 m away. So, as PX4 and
    ArduPilot limit their speed, it is only ever given the next 3 m.
    """

    def __init__(self, swarm, offset=(0, 0, 0), wind=lambda time: (0, 0, 0)):
        self._starts = np.array([robot.position for robot in swarm.robots.values()])
        self._names, self._offset, self._wind = swarm.names, np.array(offset), wind
        self._state = {
            "x": self._starts[0].copy(),
            "v": np.zeros(3),
            "q": np.array([0.0, 0, 0, 1]),
            "w": np.zeros(3),
            "rotor_speeds": np.full(4, _HOVER),
        }
        loose = {"method": "RK23", "first_step": 0.01, "rtol": 0.1, "atol": 0.1}
        self._drone = Multirotor(quad_params, integrator_kwargs=loose)
        self._autopilot = SE3Control(quad_params)
        self._target = self._starts[0].copy()
        self.time = 0.0

    @property
    def poses(self):
        return np.pad(self._starts + self._state["x"] - self._starts[0], [(0, 0), (0, 1)])

    def measure(self, name):
        return self.poses[self._names.index(name)]

    def take_command(self, name, command):
        if name == self._names[0]:
            self._target = command.position + self._offset

    def advance(self, time):
        flat = dict.fromkeys(["x_dot", "x_ddot", "x_dddot", "x_ddddot"], np.zeros(3))
        flat |= {
            "x": self._state["x"] + Vec(*self._target - self._state["x"]).limited(3.0).array(),
            "yaw": 0.0,
            "yaw_dot": 0.0,
            "yaw_ddot": 0.0,
        }
        for _ in range(_SUBSTEPS):
            self._state["wind"] = np.array(self._wind(self.time), float)
            control = self._autopilot.update(0, self._state, flat)
            self._state = self._drone.step(self._state, control, (time - self.time) / _SUBSTEPS)
        self.time = time
