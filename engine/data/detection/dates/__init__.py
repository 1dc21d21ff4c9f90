"""Cells as dates and times."""
