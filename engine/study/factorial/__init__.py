"""The factorial study of regimes, errors and nets."""
