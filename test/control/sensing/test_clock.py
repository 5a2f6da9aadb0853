import pytest

from mwnppac_ros.control.sensing.clock import RobotClock


def test_time_is_real_until_a_simulator_is_heard_and_then_goes_on_at_its_pace():
    clock = RobotClock()
    assert (clock.time(100), clock.standstill(100)) == (100, 0)
    clock.take_simulated(5000, 101)
    clock.take_simulated(5000.1, 102)
    assert clock.time(102.5) == pytest.approx(101.1)
    clock.end_simulation(103)
    assert clock.time(104) == pytest.approx(102.1)


def test_a_paused_simulator_stands_still_even_if_it_keeps_publishing():
    clock = RobotClock()
    assert [clock.take_simulated(7, real) for real in (100, 101, 102)] == [False] * 3
    assert (clock.time(103), clock.standstill(103)) == (100, 3)


def test_a_restart_makes_everything_stale():
    clock = RobotClock()
    clock.take_simulated(60, 100)
    assert clock.take_simulated(0, 101)
    assert clock.time(101) > 100 + 3600
