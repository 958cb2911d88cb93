"""Hankel matrices of recorded signals, as in Willems' lemma."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from deepc_inspection.arrays import Floats


def windows(signal: Floats, depth: int) -> Floats:
    """Every run of `depth` samples of a (T, D) signal, as a (depth, D, T − depth + 1) view."""
    return sliding_window_view(signal, depth, axis=0).transpose(2, 1, 0)


def hankel(signal: Floats, depth: int) -> Floats:
    """The (depth·D, T − depth + 1) block Hankel matrix of a (T, D) signal."""
    return windows(signal, depth).reshape(depth * signal.shape[1], -1)


class HankelBlocks(NamedTuple):
    """Up, Yp, Uf and Yf. (u, y) can follow (u_o, y_o) when one g gives all four."""

    past_inputs: Floats
    past_outputs: Floats
    future_inputs: Floats
    future_outputs: Floats


def hankel_blocks(inputs: Floats, outputs: Floats, past: int, horizon: int) -> HankelBlocks:
    """Split the depth K + N Hankel matrices of (T, m) inputs and (T, p) outputs into past and future."""
    past_inputs, future_inputs = np.split(hankel(inputs, past + horizon), [past * inputs.shape[1]])
    past_outputs, future_outputs = np.split(hankel(outputs, past + horizon), [past * outputs.shape[1]])
    return HankelBlocks(past_inputs, past_outputs, future_inputs, future_outputs)
