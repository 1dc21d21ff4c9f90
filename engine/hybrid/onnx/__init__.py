"""Saved nets: what they say of themselves, and running them."""
