"""A residual network of dilated convolutions with three taps, over signals of one channel.

It is most of an assessment's arithmetic, so each layer is one matrix product and one maximum, in buffers that stay in
the processor's cache: `hidden + relu(W x + b)` is `max(hidden, (W + I) x + b)`, and a row of ones carries the bias.
"""

from collections.abc import Mapping

import numpy as np

from ecggate.leads import Floats

_STEPS_AT_ONCE = 1000


def dilated_network(signals: Floats, arrays: Mapping[str, Floats], stride: int) -> Floats:
    """(n_outputs, n_signals, n_samples // stride) from (n_signals, n_samples). Every layer is padded with zeros.

    Kernels are (taps, in, out): `stem.kernel`, a stack of `kernels` with their `dilations`, and `head.kernel`.
    """
    stem, head = arrays["stem.kernel"][:, 0], arrays["head.kernel"][0]
    (n_signals, n_samples), (taps, size) = signals.shape, stem.shape
    n_steps, margin = n_samples // stride, (taps - stride) // 2
    layers = np.concatenate([arrays["kernels"].reshape(-1, 3 * size, size), arrays["biases"][:, None]], axis=1)
    layers[:, size : 2 * size] += np.eye(size, dtype=np.float32)

    padded = np.zeros((n_signals, n_samples + 2 * margin), np.float32)
    padded[:, margin : margin + n_samples] = signals
    per_signal, per_sample = padded.strides
    windows = np.ndarray(
        (taps, n_signals, n_steps), np.float32, padded, 0, (per_sample, per_signal, per_sample * stride)
    )

    group = next(n for n in range(max(_STEPS_AT_ONCE // n_steps, 1), 0, -1) if n_signals % n == 0)
    stack = np.empty((3 * size + 1, group, n_steps), np.float32)
    stack[-1] = 1
    before, hidden, after = stack[:size], stack[size : 2 * size], stack[2 * size : -1]
    product, outputs = np.empty_like(hidden), np.empty((head.shape[1], n_signals, n_steps), np.float32)
    for first in range(0, n_signals, group):
        np.matmul(stem.T, _flat(windows[:, first : first + group].copy()), out=_flat(product))
        product += arrays["stem.bias"][:, None, None]
        before[:] = 0
        np.maximum(product, before, out=hidden)  # quicker against an array of zeros than against 0
        for layer, dilation in zip(layers, arrays["dilations"].tolist(), strict=True):
            before[:, :, :dilation], before[:, :, dilation:] = 0, hidden[:, :, :-dilation]
            after[:, :, -dilation:], after[:, :, :-dilation] = 0, hidden[:, :, dilation:]
            np.matmul(layer.T, _flat(stack), out=_flat(product))
            np.maximum(product, hidden, out=hidden)
        outputs[:, first : first + group] = (head.T @ _flat(hidden)).reshape(-1, group, n_steps)
    outputs += arrays["head.bias"][:, None, None]
    return outputs


def _flat(values: Floats) -> Floats:
    return values.reshape(len(values), -1)
