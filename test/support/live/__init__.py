"""Real ROS processes, and the nodes that play their drivers."""
