"""Writing and reading the rosbag2 of a demo."""
