"""Meshes, the camera, what it sees, and where the vehicle may fly."""
