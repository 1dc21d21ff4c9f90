"""The user's work as one immutable value, and the sheet and results that follow from it."""
