"""The one reason for which a test may be skipped in CI."""

NO_LAUNCH = "launch_ros and launch_testing are not installed; they come with a full ROS 2"
