"""The computer that Volsheet runs on. Only the standard library is used here: the first set-up needs it."""
