"""The (MS)GARCH-LSTM and its benchmarks."""
