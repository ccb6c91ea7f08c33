"""A short digest of data, by which two runs can be seen to have read the same values."""

import hashlib

import numpy as np

DIGITS = 24


def fingerprint(*parts: np.ndarray | bytes | str) -> str:
    """Arrays count by shape, type and values. Every NaN counts alike, whatever its bits."""
    digest = hashlib.sha256()
    for part in parts:
        content = _content(part)
        digest.update(len(content).to_bytes(8))
        digest.update(content)
    return digest.hexdigest()[:DIGITS]


def _content(part: np.ndarray | bytes | str) -> bytes:
    if isinstance(part, bytes):
        return part
    if isinstance(part, str):
        return part.encode()
    if part.dtype.kind == "f":
        part = np.where(np.isnan(part), np.nan, part)
    return f"{part.dtype}{part.shape}".encode() + part.tobytes()
