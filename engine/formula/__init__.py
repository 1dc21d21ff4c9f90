"""The formula language: text becomes an expression, and that becomes kernels, Excel cells and type."""
