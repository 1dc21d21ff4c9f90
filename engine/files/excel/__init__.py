"""Workbooks: the export that still calculates, and opening it again."""
