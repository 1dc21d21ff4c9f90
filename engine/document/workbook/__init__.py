"""Working on somebody's own workbook: opening it, typing in it, and solving it."""
