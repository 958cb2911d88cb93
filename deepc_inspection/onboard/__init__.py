"""What the nodes decide, free of ROS: ticks, fail-safes, frames, and the journal of a flight."""
