"""The gallery's examples, their data, and the script that makes the simulated ones."""
