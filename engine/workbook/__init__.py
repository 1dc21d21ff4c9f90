"""Somebody else's workbook: reading its formulas, compiling them to a system, and solving it."""
