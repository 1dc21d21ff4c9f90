"""The pages of the window, but for the sheet."""
