"""Hybrid forecasts: a GARCH or GLAR model joined to a neural net, which is kept and run as ONNX."""

import os

# onnxruntime reads this once, when it is first imported. Volsheet makes no connection of its own.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
