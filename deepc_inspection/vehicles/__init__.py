"""Simulated vehicles, data collection and autopilot links. The planner imports none of it."""
