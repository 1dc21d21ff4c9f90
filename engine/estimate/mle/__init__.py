"""Maximum likelihood: start values, the search, and the verdict on its result."""
