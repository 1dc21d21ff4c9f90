"""From the cells that an objective is worked out from to a system of columns."""
