"""Ground robots on MuJoCo, with mass, limited motors, wheel slip and contact.

A differential robot has two driven wheels and two casters, and is scaled from a TurtleBot 3's size
to its `radius`. A holonomic one slides on the floor, pushed by motors of limited force.
"""

import math
from collections.abc import Sequence

import mujoco
import numpy as np

from mwnppac_ros.common.geometry import Array, Vec, yaw_of
from mwnppac_ros.common.motion_models import HALF_TRACK
from mwnppac_ros.simulation.robots.physics import Body, Physics, Wall

_TIME_STEP = 0.005
_WHEEL, _CASTER, _CASTER_ARM = 0.275, 0.08, 0.75
"""Shares of the robot's radius."""
_MASS = 1.0
_MOST_ACCELERATION = 4.0
_SERVO_TIME = 0.02
_HEIGHT = 0.3
"""Hulls and walls reach this high, m, and lasers are at half of it."""
_FAR = 100.0
_HULLS = np.array([0, 1, 0, 0, 0, 0], dtype=np.uint8)
"""The one group of shapes that collide with each other and that lasers see."""
_HULL = 'group="1" contype="2" conaffinity="2" condim="1"'
_ON_FLOOR = 'contype="0" conaffinity="1"'


class Wheeled(Physics):
    def __init__(self, bodies: Sequence[Body], walls: Sequence[Wall]) -> None:
        super().__init__(bodies, walls)
        self._floor = float(bodies[0].start[2])
        if any(body.start[2] != self._floor for body in bodies):
            raise ValueError("MuJoCo's robots stand on one floor, so give them all the same z")
        # MuJoCo takes large coordinates, such as UTM's, for a diverged simulation.
        self._zero = bodies[0].start[:2].copy()
        self._model = mujoco.MjModel.from_xml_string(self._scene())
        self._data = mujoco.MjData(self._model)
        self._ids = [self._model.body(f"b{index}").id for index in range(len(bodies))]
        self._time = 0.0
        mujoco.mj_forward(self._model, self._data)

    def step(self, velocities: Array, seconds: float) -> None:
        controls: list[float] = []
        rows = zip(self.bodies, self._yaws(), velocities.tolist(), strict=True)
        for body, yaw, (forward, left, _, turn) in rows:
            if body.differential:
                swing, wheel = turn * HALF_TRACK * body.radius, _WHEEL * body.radius
                controls += [(forward - swing) / wheel, (forward + swing) / wheel]
            else:
                slide = Vec(forward, left, 0.0).rotated(yaw - body.start[3])
                controls += [slide.x, slide.y, turn]
        self._data.ctrl[:] = controls
        self._time += seconds
        if (steps := round((self._time - self._data.time) / _TIME_STEP)) > 0:
            mujoco.mj_step(self._model, self._data, nstep=steps)

    def poses(self) -> Array:
        rows = zip(
            (self._data.xpos[self._ids, :2] + self._zero).tolist(), self._yaws(), strict=True
        )
        return np.array([(x, y, self._floor, yaw) for (x, y), yaw in rows])

    def ranges(self, body: int, origin: Array, angles: Array) -> Array:
        count = len(angles)
        start = np.array([*(origin[:2] - self._zero), _HEIGHT / 2])
        beams = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(count)]).ravel()
        shapes, ranges = np.zeros(count, dtype=np.int32), np.zeros(count)
        rays = start, beams, _HULLS, True, self._ids[body]
        mujoco.mj_multiRay(self._model, self._data, *rays, shapes, ranges, None, count, _FAR)
        return np.where(ranges < 0, np.inf, ranges)

    def contacts(self) -> set[tuple[int, int]]:
        shapes = self._data.contact.geom
        hulls = shapes[_HULLS[self._model.geom_group[shapes[:, 0]]] > 0]
        pairs = set()
        for low, high in np.sort(self._model.geom_bodyid[hulls]).tolist():
            robot = self._ids.index(high)
            pairs.add((self._ids.index(low), robot) if low else (robot, -1))
        return pairs

    def _yaws(self) -> list[float]:
        return [yaw_of((x, y, z, w)) or 0.0 for w, x, y, z in self._data.xquat[self._ids].tolist()]

    def _scene(self) -> str:
        """Return the model. It holds numbers only, and no text of the user's."""
        bodies, motors = "", ""
        for index, body in enumerate(self.bodies):
            parts, drives = (_differential if body.differential else _holonomic)(index, body.radius)
            x, y = body.start[:2] - self._zero
            hull = f'size="{body.radius} {0.45 * _HEIGHT}" pos="0 0 {0.55 * _HEIGHT}" {_HULL}'
            inertia = _MASS * body.radius**2 / 2
            bodies += (
                f'<body name="b{index}" pos="{x} {y} 0" euler="0 0 {body.start[3]}">'
                f'<inertial pos="0 0 {_WHEEL * body.radius}" mass="{_MASS}" '
                f'diaginertia="{inertia} {inertia} {inertia}"/>'
                f'<geom type="cylinder" {hull}/>{parts}</body>'
            )
            motors += drives
        for start, end in np.array(self.walls).reshape(-1, 2, 2) - self._zero:
            (x, y), (dx, dy) = (start + end) / 2, (end - start) / 2
            bodies += (
                f'<geom type="box" pos="{x} {y} 0" euler="0 0 {math.atan2(dy, dx)}" '
                f'size="{math.hypot(dx, dy)} 0.005 {_HEIGHT}" {_HULL}/>'
            )
        return (
            f'<mujoco><compiler angle="radian"/>'
            f'<option timestep="{_TIME_STEP}" integrator="implicitfast"/><worldbody>'
            f'<geom type="plane" size="0 0 1" contype="1" conaffinity="0"/>{bodies}</worldbody>'
            f"<actuator>{motors}</actuator></mujoco>"
        )


def _differential(index: int, radius: float) -> tuple[str, str]:
    """Return the parts of a robot, and its motors from left to right."""
    wheel, caster = _WHEEL * radius, _CASTER * radius
    parts, motors, inertia = "<freejoint/>", "", _MASS * wheel**2 / 2
    for side in (1, -1):
        # The casters clear the floor by a hair, so that the wheels bear the weight.
        parts += (
            f'<geom pos="{side * _CASTER_ARM * radius} 0 {1.05 * caster}" size="{caster}" '
            f'condim="1" priority="1" {_ON_FLOOR}/>'
            f'<body pos="0 {side * HALF_TRACK * radius} {wheel}">'
            f'<joint name="j{index}_{side}" axis="0 1 0" armature="{inertia}"/>'
            f'<geom size="{wheel}" mass="{_MASS / 20}" {_ON_FLOOR}/></body>'
        )
        motors += _motor(f"j{index}_{side}", 2 * inertia, _MOST_ACCELERATION / wheel)
    return parts, motors


def _holonomic(index: int, radius: float) -> tuple[str, str]:
    """Return a robot's joints, and its motors along its first heading, across it and about z."""
    parts, motors = "", ""
    for name, kind, axis, inertia, most in (
        ("x", "slide", "1 0 0", _MASS, _MOST_ACCELERATION),
        ("y", "slide", "0 1 0", _MASS, _MOST_ACCELERATION),
        ("yaw", "hinge", "0 0 1", _MASS * radius**2 / 2, _MOST_ACCELERATION / radius),
    ):
        parts += f'<joint name="j{index}_{name}" type="{kind}" axis="{axis}"/>'
        motors += _motor(f"j{index}_{name}", inertia, most)
    return parts, motors


def _motor(joint: str, inertia: float, most_acceleration: float) -> str:
    force = inertia * most_acceleration
    return f'<velocity joint="{joint}" kv="{inertia / _SERVO_TIME}" forcerange="{-force} {force}"/>'
