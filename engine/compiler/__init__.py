"""From a system of columns to machine code, and the memory that it runs in."""
