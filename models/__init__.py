"""Model folders, their ONNX runtime, and the recipes that train and test them."""

import os

# ONNX Runtime reports its use to its maker over the network, unless this is set before it loads.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
