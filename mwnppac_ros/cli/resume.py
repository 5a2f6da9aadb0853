"""Let the robots move again after `mwnppac stop`, a halt, or a restart of them all.

It lifts only what came before it was started. If a robot stays stopped, it says so and
exits with 1.
"""

import argparse

from mwnppac_ros.cli.ordering import add_operator_options, give

EXAMPLE = "mwnppac resume --bundle bundles/operator"

configure = add_operator_options


def run(arguments: argparse.Namespace) -> int:
    from mwnppac_ros.protocol.orders.order import Order, Subject

    return give(arguments, Order(subject=Subject.MOTION, stopped=False))
