"""The innovations of the observed sites, from those of the whole lattice with 0 in its gaps.

With W the whole lattice's whitening filter and β the missing values, Wx + W_·g·β is white noise. A
Kalman filter runs through the sites with β as its state. Each gap joins the state at its own site,
with no prior, and leaves once its column of W has died out.
"""

import math
from typing import Any

import numpy as np

from .._checks import memory_limit
from .._types import Array, BoolArray
from .cholesky import BLAS_SHARE, Cholesky
from .windows import Windows

_SITES_PER_STEP = 128
_SITE_WORK = 5e4  # Beside the products with the state's covariance.
_ENTRY_WORK = 1000
_NEGLIGIBLE = 1e-11


def filter_work(windows: Windows) -> float:
    """Predicted multiply-adds of ``remove_gaps``, memory allowing."""
    entries = len(windows.gaps) * math.prod(windows.shape)
    if 32 * entries > memory_limit():
        return math.inf
    first = next(axis for axis, n in enumerate(windows.lattice) if n > 1)
    rows = np.sort(windows.gaps[:, first])
    state = np.arange(1.0, len(rows) + 1) - np.searchsorted(rows, rows - windows.margins[first])
    sites = min(entries / 2, math.prod(windows.lattice))
    return _ENTRY_WORK * entries + sites * (_SITE_WORK + 3 * BLAS_SHARE * float(np.mean(state**2)))


def remove_gaps(white: Array, variances: Array, windows: Windows, effects: Array) -> None:
    """Change the innovations and their variances in place, for the observed sites.

    ``effects`` has each kind of gap's column of W, as ``(kinds, cells of a window)``.
    """
    cells = np.ravel_multi_index(tuple(windows.gaps.T), windows.lattice)
    order = np.argsort(cells)
    columns, cells = _sparse_columns(windows, effects, order), cells[order]
    ends = np.maximum.accumulate(columns.indices[columns.indptr[1:] - 1])
    by_site = columns.tocsr()
    touched = np.flatnonzero(np.diff(by_site.indptr))
    by_site, is_gap = by_site[touched], np.isin(touched, cells)

    mean, covariance, high = np.zeros(0), np.zeros((0, 0)), 0  # Of the gaps just before ``high``.
    for start in range(0, len(touched), _SITES_PER_STEP):
        step = slice(start, start + _SITES_PER_STEP)
        sites, gaps = touched[step], is_gap[step]
        low = int(np.searchsorted(ends, sites[0]))
        kept = slice(len(mean) - (high - low), None)
        high += int(gaps.sum())
        errors, factors, mean, covariance = _update(
            white.flat[sites],
            by_site[step, low:high].toarray(),
            gaps,
            mean[kept],
            covariance[kept, kept],
        )
        white.flat[sites[~gaps]] = errors
        variances.flat[sites[~gaps]] *= factors


def _sparse_columns(windows: Windows, effects: Array, order: Any) -> Any:
    """W_·g, with the gaps in this order."""
    from scipy.sparse import csc_array, csr_array

    matter = abs(effects) > _NEGLIGIBLE * abs(effects).max(axis=1, keepdims=True)
    local = csr_array(effects * matter)[windows.kind_of[order]]
    offsets = np.ravel_multi_index(tuple(np.indices(windows.shape)), windows.lattice).ravel()
    origins = np.ravel_multi_index(tuple(windows.origins[order].T), windows.lattice)
    cells = offsets[local.indices] + np.repeat(origins, np.diff(local.indptr))
    return csc_array((local.data, cells, local.indptr), (math.prod(windows.lattice), len(order)))


def _update(
    white: Array, effects: Array, gaps: BoolArray, mean: Array, covariance: Array
) -> tuple[Array, Array, Array, Array]:
    """One run of sites: its innovations, the factors of their variances, and the new state."""
    old, new = np.hsplit(effects, [len(mean)])
    errors = white + old @ mean
    # The unknowns ξ are the old state's error and the noise at the new gaps. Those gaps' own rows
    # give their values as offset + weights·ξ, which leaves the other rows as noise − loadings·ξ.
    inverse = np.linalg.inv(new[gaps])
    offset, weights = -inverse @ errors[gaps], np.hstack([-inverse @ old[gaps], inverse])
    loadings = new[~gaps] @ weights
    loadings[:, : len(mean)] += old[~gaps]
    prior = np.eye(effects.shape[1])
    prior[: len(mean), : len(mean)] = covariance

    across = loadings @ prior
    factor = Cholesky(across @ loadings.T + np.eye(len(loadings)))
    gain, errors = factor.whiten(across), factor.whiten(errors[~gaps] + new[~gaps] @ offset)
    shift, posterior = -errors @ gain, prior - gain.T @ gain
    shift[len(mean) :] = weights @ shift
    posterior[len(mean) :] = weights @ posterior
    posterior[:, len(mean) :] = posterior @ weights.T
    return errors, np.diag(factor.lower) ** 2, np.concatenate([mean, offset]) + shift, posterior
