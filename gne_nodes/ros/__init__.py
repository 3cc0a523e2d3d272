"""The ROS 2 nodes. Only modules in here import rclpy."""
