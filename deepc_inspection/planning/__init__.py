"""Problem P1, its solvers, and the planner that poses it every tick."""
