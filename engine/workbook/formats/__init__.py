"""Workbook files with their formulas: reading them, and writing a solved copy."""
