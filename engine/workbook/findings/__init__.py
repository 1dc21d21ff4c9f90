"""Likely mistakes in a workbook's model, and how to mend them."""
