"""What the cells of a grid mean."""
