"""The calculation as a spreadsheet."""
