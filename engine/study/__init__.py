"""Simulation studies and batches: many independent tasks, on this computer or on a cluster."""
