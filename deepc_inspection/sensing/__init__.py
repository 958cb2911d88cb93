"""What the lidar says of the site: where the mesh really is, and what it does not hold."""
