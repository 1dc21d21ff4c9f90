"""The same models over many series."""
