"""The controller's parameters, as they are set and as people write them into files."""

import math

import pytest
from geometry_msgs.msg import Twist
from rcl_interfaces.srv import DescribeParameters, GetParameters, SetParameters
from rclpy.parameter import Parameter

from support.live.processes import wait_for
from support.live.ros import more_of, next_of

NAN = math.nan


def test_parameters_take_whole_numbers_and_refuse_nonsense(start, probe):
    def set_to(value):
        request = SetParameters.Request(
            parameters=[Parameter("max_speed", value=value).to_parameter_msg()]
        )
        return probe.call(SetParameters, "/a/controller/set_parameters", request).results[0]

    commands = probe.record(Twist, "/a/cmd_vel")
    start("--ros-args", "-p", "max_speed:=1", "-p", "max_acceleration:=10")
    next_of(commands, lambda command: command.linear.x == pytest.approx(1))
    assert set_to(2).successful
    next_of(commands, lambda command: command.linear.x == pytest.approx(2))
    for nonsense in (-1, "fast", True):
        assert "must be a number" in set_to(nonsense).reason
    for nonsense in (-1.0, NAN):  # rclpy holds these to the advertised range.
        assert "out of range Min: 0.001, Max: 100" in set_to(nonsense).reason
    request = GetParameters.Request(names=["max_speed"])
    assert (
        probe.call(GetParameters, "/a/controller/get_parameters", request).values[0].integer_value
        == 2
    )


@pytest.mark.parametrize("words", [["-p", "max_speed:=-1"], ["-p", "max_speed"], ["--nonsense"]])
def test_bad_ros_arguments_are_refused(start, words):
    robot = start("--ros-args", *words)
    assert robot.wait(60) == 2
    assert "--ros-args" in robot.log
    assert "Traceback" not in robot.log


def test_ranges_are_advertised(start, probe):
    start()
    request = DescribeParameters.Request(names=["max_speed", "gain"])
    reply = probe.call(DescribeParameters, "/a/controller/describe_parameters", request)
    ranges = [descriptor.floating_point_range[0] for descriptor in reply.descriptors]
    assert [(r.from_value, r.to_value) for r in ranges] == [(0.001, 100), (0.001, 10)]


@pytest.fixture
def with_file(start, tmp_path):
    def run(text, *words):
        (tmp_path / "params.yaml").write_text(text)
        return start("--ros-args", "--params-file", tmp_path / "params.yaml", *words)

    return run


def top_speed(probe):
    commands = probe.record(Twist, "/a/cmd_vel")
    next_of(commands, lambda command: command.linear.x > 0)
    return max(command.linear.x for command in more_of(commands, 15))


@pytest.mark.parametrize("section", ["controller", "/controller", "/a/controller", "/**"])
def test_a_params_file_is_obeyed(with_file, probe, section):
    robot = with_file(f"{section}:\n  ros__parameters: {{max_speed: 0.1}}\n")
    assert top_speed(probe) == pytest.approx(0.1)
    assert "IGNORED" not in robot.log


def test_the_command_line_wins_over_a_plain_section(with_file, probe):
    with_file("controller:\n  ros__parameters: {max_speed: 0.1}\n", "-p", "max_speed:=0.2")
    assert top_speed(probe) == pytest.approx(0.2)


def test_what_is_not_obeyed_is_said_and_what_is_for_others_is_not(with_file):
    robot = with_file(
        "/**:\n  ros__parameters: {avoid: true, max_sped: 0.1, update_rate: 50}\n"
        "mwnppac:\n  ros__parameters: {gain: 1.0}\n"
        "/z/controller:\n  ros__parameters: {max_turn_rate: 1.0}\n"
    )
    wait_for(lambda: "started:" in robot.log, "the start")
    assert "the parameter avoid is IGNORED. It is a key of the swarm file" in robot.log
    assert "max_sped is IGNORED. Did you mean max_speed?" in robot.log
    assert "gain under /mwnppac is IGNORED by this robot" in robot.log
    assert robot.log.count("IGNORED") == 3


def test_a_bad_value_in_a_plain_section_is_refused(with_file):
    robot = with_file("controller:\n  ros__parameters: {max_speed: fast}\n")
    assert robot.wait(60) == 2
    assert "max_speed must be a number" in robot.log
