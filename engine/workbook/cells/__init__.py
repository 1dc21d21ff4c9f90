"""A workbook's cells and formulas, as Excel calculates them."""
