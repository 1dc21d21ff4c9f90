"""Where a model's variance goes in the long run, and how fast."""
