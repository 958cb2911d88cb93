"""P1's constraints, one in each file."""
