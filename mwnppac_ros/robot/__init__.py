"""All that one robot does, with no ROS and no clock. Start at core.py."""
