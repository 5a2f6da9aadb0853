"""The only reasons for which a test may be skipped in CI."""

NO_LAUNCH = "launch_ros and launch_testing are not installed; they come with a full ROS 2"
NO_TF2 = "tf2_ros is not installed; it comes with a full ROS 2"
