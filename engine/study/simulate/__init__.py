"""One simulated series, and the process that the studies draw theirs from."""
