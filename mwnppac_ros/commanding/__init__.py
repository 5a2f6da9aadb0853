"""All that an operator does with orders, with no ROS and no clock. Start at base.py."""
