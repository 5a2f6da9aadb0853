"""What every ROS process of ours needs: contexts, the two sides, QoS and markers."""
