"""A plain rclpy node with which tests play a robot's drivers and watch its topics."""

import os
import threading
from concurrent.futures import Future

import rclpy
from geometry_msgs.msg import PoseStamped, TransformStamped
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from mwnppac_ros.bringup.discovery import use_own_profile
from mwnppac_ros.nodes.runtime.context import Executor, destroy
from support.live.processes import TIMEOUT, wait_for
from support.swarms import on_graph

HERE, CENTROID = (1.0, 2.0, 3.0), (4.0, 2.0, 3.0)
"""Where the fixture `start` puts robot `a`, and the centroid of its swarm."""
BEST_EFFORT = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)


def xyz(point):
    return point.x, point.y, point.z


def pose_message(position, orientation=(0, 0, 0, 1), kind=Odometry, frame="map", seconds=0):
    message = kind()
    message.header.frame_id, message.header.stamp.sec = frame, seconds
    pose = message.pose if kind is PoseStamped else message.pose.pose
    pose.position.x, pose.position.y, pose.position.z = map(float, position)
    quaternion = pose.orientation
    quaternion.x, quaternion.y, quaternion.z, quaternion.w = map(float, orientation)
    return message


def transform(parent, child, stamp, position=(0, 0, 0), rotation=(0, 0, 0, 1)):
    out = TransformStamped(child_frame_id=child)
    out.header.frame_id, out.header.stamp = parent, stamp.to_msg()
    shift, turn = out.transform.translation, out.transform.rotation
    shift.x, shift.y, shift.z = map(float, position)
    turn.x, turn.y, turn.z, turn.w = map(float, rotation)
    return out


class Probe:
    """Spins in a thread of its own, which also does every change to the node."""

    def __init__(self, domain=None):
        use_own_profile()
        self._context = rclpy.Context()
        rclpy.init(
            args=[],
            context=self._context,
            domain_id=domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self.node = rclpy.create_node(
            f"probe_{os.getpid()}",
            context=self._context,
            start_parameter_services=False,
            enable_rosout=False,
        )
        self._executor = Executor(context=self._context)
        self._executor.add_node(self.node)
        self._streams, self._publishers = {}, {}
        self._closed = rclpy.Future()
        self.node.create_timer(0.04, self._publish)
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def stream(self, topic, message, qos=10):
        """Publish `message` over and over, in place of the last one. None stops it."""
        if message is not None and topic not in self._publishers:
            self._publishers[topic] = self.do(self.node.create_publisher, type(message), topic, qos)
        self._streams[topic] = message

    def record(self, kind, topic, qos=200, **options):
        """Return a list that grows by each message on a topic."""
        messages = []
        self.do(
            self.node.create_subscription, kind, topic, lambda m: messages.append(m), qos, **options
        )
        return messages

    def call(self, kind, service, request):
        client = self.do(self.node.create_client, kind, service)
        wait_for(client.service_is_ready, service)
        # A reply is lost if the server has not yet found the client, so ask until one comes.
        for _ in range(TIMEOUT // 3):
            answered, future = threading.Event(), self.do(client.call_async, request)
            future.add_done_callback(lambda _, answered=answered: answered.set())
            if answered.wait(3):
                return future.result()
        raise TimeoutError(service)

    def do(self, function, *arguments, **options):
        future = Future()

        def job():
            try:
                future.set_result(function(*arguments, **options))
            except Exception as error:
                future.set_exception(error)

        self._executor.create_task(job)
        return future.result(TIMEOUT)

    def close(self):
        self._closed.set_result(None)
        self._thread.join()
        self._executor.shutdown()
        destroy(self.node)
        self._context.try_shutdown()

    def _publish(self):
        for topic, message in list(self._streams.items()):
            if message is not None:
                self._publishers[topic].publish(message)

    def _spin(self):
        while not self._closed.done():
            self._executor.spin_until_future_complete(self._closed, timeout_sec=TIMEOUT)


def next_of(messages, condition=lambda _: True, what="a message"):
    """Wait for a message, later than this call, that meets a condition."""
    start = len(messages)
    return wait_for(lambda: [m for m in messages[start:] if condition(m)], what)[0]


def more_of(messages, count):
    """Wait for `count` messages later than this call."""
    start = len(messages)
    wait_for(lambda: len(messages) >= start + count, f"{count} more messages")
    return messages[start : start + count]


def swarm_on(graph, probe, **keys):
    """Robots that stand in formation, with the probe as their drivers."""
    document = on_graph(graph, **keys)
    for name, robot in document["robots"].items():
        robot["slot"] = robot["position"]
        probe.stream(f"/{name}/odom", pose_message(robot["position"]))
    return document
