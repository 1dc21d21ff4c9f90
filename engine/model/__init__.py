"""Models: what they are made of, their likelihood, their long-run behaviour and their simulation."""
