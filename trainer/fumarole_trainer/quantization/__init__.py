"""From a torch network, through ONNX, to a fully int8 TFLite model."""
