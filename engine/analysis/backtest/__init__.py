"""Value at Risk, tested as a window moves."""
