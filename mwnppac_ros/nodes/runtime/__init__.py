"""What every ROS process of ours needs: contexts, discovery, QoS, logs and shutdown."""
