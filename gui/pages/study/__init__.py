"""The Study page: simulations, batches and the ANOVA."""
