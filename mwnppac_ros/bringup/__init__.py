"""Starting and ending processes, and their surroundings: all that comes before ROS is loaded."""
