"""The recovery study."""
