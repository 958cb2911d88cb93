"""Looking past the horizon: a tour of views that gives P1 its cost-to-go."""
