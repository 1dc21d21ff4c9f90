"""The (MS)GARCH-LSTM and its rivals."""
