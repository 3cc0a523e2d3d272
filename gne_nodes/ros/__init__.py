"""The ROS 2 nodes, and what starts them. Only modules in here import rclpy."""
