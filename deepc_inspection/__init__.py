"""Data-driven predictive planning and control for aerial 3D inspection."""
