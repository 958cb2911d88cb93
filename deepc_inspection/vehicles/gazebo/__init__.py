"""The vehicle in Gazebo, which is optional and runs in a Python of its own."""
