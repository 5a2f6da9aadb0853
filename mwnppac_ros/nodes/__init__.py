"""The adapters between ROS and the rest, which imports none of it."""
