"""The window for somebody's own workbook: their sheets, and Solver's dialog beside them."""
