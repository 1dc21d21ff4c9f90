"""Cells as a file holds them, and what their spelling alone says of them."""
