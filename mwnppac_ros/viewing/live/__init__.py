"""The page of `demo --view`. It needs `viser`, and knows nothing of ROS."""
