"""Subscribe to a robot's pose, whichever of the usual types its driver publishes."""

import time
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import NavSatFix

from mwnppac_ros.control.poses import PoseFilter
from mwnppac_ros.control.reasons import PoseProblem
from mwnppac_ros.control.ros_values import nanoseconds, xyz, xyzw
from mwnppac_ros.nodes.runtime.context import call_every
from mwnppac_ros.nodes.runtime.endpoint import Endpoint
from mwnppac_ros.nodes.runtime.notices import Notice
from mwnppac_ros.nodes.runtime.wire import subscriber_qos
from mwnppac_ros.protocol.messages import Sample
from mwnppac_ros.swarm.model import Robot, Swarm

POSE_TYPES: dict[str, Any] = {
    kind.__name__: kind for kind in (Odometry, PoseStamped, PoseWithCovarianceStamped, NavSatFix)
}
_FINDING_TIME = 5.0
"""How long DDS may take to find the driver before that is worth a warning, s."""


class PoseInput:
    """Feeds a `PoseFilter`, and says what is wrong with the source."""

    def __init__(self, node: Node, robot: Robot, swarm: Swarm) -> None:
        self._filter = PoseFilter(robot, swarm)
        self.frame = ""
        """The frame_id of the last pose; empty for GNSS."""
        self._node = node
        self._robot = robot
        self.topic = robot.topic(robot.pose_topic)
        first = "Odometry" if robot.pose_type == "auto" else robot.pose_type
        self._input = Endpoint(first, self._subscribe, node.destroy_subscription)
        self._source_notice = Notice(node)
        self._clock_notice = Notice(node, over="/clock has started", grace=2.0)
        self._pose_notice = Notice(
            node, prefix=f"counts as missing ({self.topic}): ", over="its pose is good"
        )
        self._problem: PoseProblem | None = None
        self._started = time.monotonic()
        call_every(node, 0.25, self._watch)

    def sense(self, now: float) -> Sample | PoseProblem:
        """Return the current pose, or why there is none. Any thread may call this."""
        return self._filter.sense(now)

    @property
    def is_gnss(self) -> bool:
        return self._input.type_name == "NavSatFix"

    def _subscribe(self, type_name: str) -> Any:
        callback = self._on_fix if type_name == "NavSatFix" else self._on_pose
        return self._node.create_subscription(
            POSE_TYPES[type_name], self.topic, callback, subscriber_qos(5)
        )

    def _on_pose(self, message: Any) -> None:
        pose = message.pose if isinstance(message, PoseStamped) else message.pose.pose
        self.frame = message.header.frame_id
        now = time.monotonic()
        self._filter.take_pose(
            xyz(pose.position), xyzw(pose.orientation), self._stamp(message), now
        )
        self._note(now)

    def _on_fix(self, message: Any) -> None:
        fix, now = (message.latitude, message.longitude, message.altitude), time.monotonic()
        self.frame = ""
        self._filter.take_fix(
            fix, valid=message.status.status >= 0, stamp=self._stamp(message), now=now
        )
        self._note(now)

    def _stamp(self, message: Any) -> int:
        return nanoseconds(message.header.stamp) or int(self._node.get_clock().now().nanoseconds)

    def _note(self, now: float) -> None:
        sensed = self._filter.sense(now)
        self._problem = sensed if isinstance(sensed, PoseProblem) else None
        if self._problem is not PoseProblem.NO_POSE or now - self._started > _FINDING_TIME:
            self._pose_notice.update(self._problem or "")

    def _watch(self) -> None:
        self._note(time.monotonic())
        clock = self._node.get_clock()
        frozen = clock.ros_time_is_active and clock.now().nanoseconds == 0
        self._clock_notice.update(
            "use_sim_time is set, but nothing publishes /clock; start the simulator or unset it"
            if frozen
            else ""
        )
        if self._problem:
            self._source_notice.update(self._match_type())
        elif self._node.count_publishers(self._input.topic) > 1:
            self._source_notice.update(
                f"{self.topic} has several publishers; if they are other robots' drivers, give "
                "each robot a topic of its own, or use two networks"
            )
        elif self._robot.origin is None and self.frame.lower().endswith("odom"):
            self._source_notice.update(
                f"{self.topic} looks like bare odometry, which starts at zero wherever the robot "
                "stands; give the robot an `origin` in the shared frame"
            )

    def _match_type(self) -> str:
        """Follow the publisher's type if allowed. Otherwise say how it differs."""
        topic, current = self._input.topic, self._input.type_name
        found = {info.topic_type for info in self._node.get_publishers_info_by_topic(topic)}
        names = {name.rpartition("/")[2] for name in found}
        usable = [name for name in (current, *POSE_TYPES) if name in names]
        if found and not usable:
            return f"{topic} carries {min(found)}; it must be one of {', '.join(POSE_TYPES)}"
        if self._robot.pose_type == "auto":
            self._input.become(usable[0] if usable else current)
        elif usable and current not in usable:
            return f"{topic} carries {usable[0]}, and pose_type is {current}; set it to auto"
        return ""
