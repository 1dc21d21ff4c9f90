"""From a file to the series that a model is fitted to."""
