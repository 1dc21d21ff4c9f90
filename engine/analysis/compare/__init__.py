"""Several models side by side, and the search for the best."""
