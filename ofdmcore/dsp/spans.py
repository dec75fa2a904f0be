"""Arithmetic on spans of samples or bins, each a (start, stop) pair."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ofdmcore.dsp.baseband import Baseband, Span


def runs(mask: NDArray[np.bool_]) -> list[Span]:
    """Return the spans in which a mask is true."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def joined(spans: Iterable[Span], gap: float = 0, relative_gap: float = 0) -> list[Span]:
    """Join neighbours no further apart than ``gap``, or than ``relative_gap`` times the shorter one."""
    merged: list[Span] = []
    previous = 0
    for start, stop in sorted(spans):
        if merged and start - merged[-1][1] <= max(gap, relative_gap * min(previous, stop - start)):
            merged[-1] = (merged[-1][0], max(stop, merged[-1][1]))
        else:
            merged.append((start, stop))
        previous = stop - start
    return merged


def clipped(spans: Iterable[Span], start: int, stop: int) -> list[Span]:
    """Return the parts of the spans that lie between ``start`` and ``stop``."""
    return [(max(first, start), min(last, stop)) for first, last in spans if first < stop and last > start]


def total(spans: Iterable[Span]) -> int:
    """Return the summed length."""
    return sum(stop - start for start, stop in spans)


def shared_share(spans: list[Span], others: list[Span]) -> float:
    """Return the share of ``spans`` that ``others`` cover. Neither list may overlap itself."""
    return (total(spans) + total(others) - total(joined(spans + others))) / max(total(spans), 1)


def duty_of(baseband: Baseband) -> float:
    """Return the share of the samples in which the signal is on."""
    return total(baseband.bursts) / baseband.samples.size
