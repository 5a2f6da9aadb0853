from types import SimpleNamespace

from rclpy.action import ActionServer

from mwnppac_ros.action import Move
from mwnppac_ros.nodes.runtime.context import RosContext
from support.live.sockets import is_in_use


def test_a_closed_context_has_left_its_domain_even_with_an_action_server(domain):
    ros = RosContext(shutdown=SimpleNamespace(requested=False), guest=True)
    ActionServer(ros.create_node("server"), Move, "move", lambda _: Move.Result())
    ros.start()
    assert is_in_use(domain)
    ros.close()
    assert not is_in_use(domain)
