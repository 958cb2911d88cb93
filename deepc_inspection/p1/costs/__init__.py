"""P1's costs, one in each file."""
