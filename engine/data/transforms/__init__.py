"""New columns and datasets from old ones."""
