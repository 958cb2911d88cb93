"""Data-driven predictive planning and control for aerial 3D inspection."""

__version__ = "0.1.0"
