"""Splitting daily series into a smooth part and three details."""

import numpy as np
import pywt

from vispera.core.arrays import Floats

SMOOTH_PART = "A3"
PARTS = (SMOOTH_PART, "D1", "D2", "D3")
BLOCK = 8  # days in one step of the coarsest level


def wavelet_parts(prices: Floats) -> dict[str, Floats]:
    """Daubechies 2 at three levels, along the first axis. The parts add up to the days they cover.

    Up to seven of the oldest days are dropped, so that the last day always falls at the end of a block:
    the transform is not shift-invariant, and a fitted model must meet the same edge at every origin.
    """
    whole = np.array(prices[len(prices) % BLOCK :])  # a copy: PyWavelets refuses read-only arrays
    smooth, *details = pywt.mra(whole, "db2", level=3, axis=0, transform="dwt", mode="symmetric")
    return dict(zip(PARTS, [smooth, *reversed(details)], strict=True))
