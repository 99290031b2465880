"""The layers of the small networks."""

from collections.abc import Mapping

import numpy as np

from ecggate.leads import Floats


def convolve(inputs: Floats, kernel: Floats, bias: Floats) -> Floats:
    """(time, out) from (time, in), by a zero-padded convolution with a kernel of (taps, in, out)."""
    taps, n_in, n_out = kernel.shape
    padded = np.zeros((len(inputs) + taps - 1, n_in), np.float32)
    padded[taps // 2 : taps // 2 + len(inputs)] = inputs
    windows = np.ndarray((len(inputs), taps * n_in), np.float32, padded, 0, padded.strides)
    return windows.copy() @ kernel.reshape(-1, n_out) + bias


def relu(values: Floats) -> Floats:
    """Rectify in place."""
    return np.maximum(values, 0, out=values)


def standardise(rows: Floats, centre: Floats, scale: Floats) -> Floats:
    """Features as a network takes them: centred, scaled, with outliers compressed and 0 for a missing value."""
    values = np.arcsinh((rows - centre) / scale)
    return np.where(values == values, values, np.float32(0))


def perceptron(inputs: Floats, arrays: Mapping[str, Floats]) -> Floats:
    """Dense layers `0.kernel`, `0.bias`, `1.kernel` and so on, with ReLU between them."""
    layer = 0
    while f"{layer}.kernel" in arrays:
        inputs = (relu(inputs) if layer else inputs) @ arrays[f"{layer}.kernel"] + arrays[f"{layer}.bias"]
        layer += 1
    return inputs
