"""Stop every robot, until `mwnppac resume`. Centroids keep coming."""

import argparse

from mwnppac_ros.cli.ordering import add_operator_options, give

EXAMPLE = "mwnppac stop --bundle bundles/operator"

configure = add_operator_options


def run(arguments: argparse.Namespace) -> int:
    from mwnppac_ros.protocol.orders.order import Order, Subject

    return give(arguments, Order(subject=Subject.MOTION, stopped=True))
