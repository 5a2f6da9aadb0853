"""Thin rclpy adapters. Nothing else imports ROS."""
