"""The search for a workbook's optimum, its standard errors, and its posterior."""
