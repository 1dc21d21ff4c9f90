"""Training a hybrid on a user's data, and telling how it did."""
