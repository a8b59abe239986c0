"""The formulas of BenZvi et al. 2011 (ApJ 738, 82): arrays in, arrays out.

Bins run along the last axis, in order of rising energy. `a` and `b` are the counts of the two spectra and `w` is the
first one's share of the exposure. These are the bare formulas: maps and region results mask where they are undefined.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, gammaln, xlog1py, xlogy

from skyodds.support.arrays import Floats
from skyodds.support.errors import InputError


def ln_beta(a: ArrayLike, b: ArrayLike) -> Floats:
    """ln Beta(a + 1, b + 1) = ln [a! b! / (a + b + 1)!]."""
    a, b = np.asarray(a, float), np.asarray(b, float)
    return gammaln(a + 1) + gammaln(b + 1) - gammaln(a + b + 2)


def sum_from_each_bin(per_bin: ArrayLike) -> np.ndarray:
    """Element j is the sum over bins j and above."""
    return np.cumsum(np.asarray(per_bin)[..., ::-1], axis=-1)[..., ::-1]


def bin_terms_a(a: ArrayLike, b: ArrayLike, w: ArrayLike) -> Floats:
    """Each bin's term of method A: ln Beta(a + 1, b + 1) - a ln w - b ln(1 - w). NaN where w is 0 or 1."""
    a, b = _checked_counts(a, b)
    w = np.asarray(w, float)
    if not np.all((w >= 0) & (w <= 1)):
        raise InputError("A weight is a share of the exposure. Give values from 0 to 1.")
    try:
        np.broadcast_shapes(a.shape, w.shape)
    except ValueError:
        raise InputError(
            f"Weights of shape {w.shape} do not fit counts of shape {a.shape}. Give one per bin."
        ) from None
    return np.where((w > 0) & (w < 1), ln_beta(a, b) - xlogy(a, w) - xlog1py(b, -w), np.nan)


def bin_terms_b(a: ArrayLike, b: ArrayLike) -> Floats:
    """Method B's ln B split among the bins.

    B has no unique split. Here each bin gets method A's term at the best common weight, w = sum a / sum (a + b), and
    the bins that hold events share the remainder (the price of fitting w) equally.
    """
    a, b = _checked_counts(a, b)
    occupied = a + b > 0
    w = a.sum(-1, keepdims=True) / np.maximum((a + b).sum(-1, keepdims=True), 1)
    terms = ln_beta(a, b) - xlogy(a, w) - xlog1py(b, -w)
    remainder = (ln_bayes_b(a, b) - terms.sum(-1)) / np.maximum(occupied.sum(-1), 1)
    return terms + occupied * np.asarray(remainder)[..., None]


def ln_bayes_a(a: ArrayLike, b: ArrayLike, w: ArrayLike, *, by_threshold: bool = False) -> Floats:
    """Method A: ln B = sum_i [ln Beta(a_i + 1, b_i + 1) - a_i ln w_i - b_i ln(1 - w_i)].

    Parameters
    ----------
    a, b : array [..., bin]
        The counts of the two spectra.
    w : float or array [..., bin]
        The first spectrum's share of the exposure.
    by_threshold : bool
        Give ln B from each bin upwards, along the last axis.

    Returns
    -------
    float or array
        ln of the Bayes factor for "the spectra differ"; NaN where a weight is 0 or 1.

    Examples
    --------
    >>> print(f"{skyodds.ln_bayes_a([10, 5, 1], [100, 20, 2], 0.1):.4f}")
    -3.1167
    """
    ln_b = sum_from_each_bin(bin_terms_a(a, b, w))
    return ln_b if by_threshold else ln_b[..., 0][()]


def ln_bayes_b(a: ArrayLike, b: ArrayLike, *, by_threshold: bool = False) -> Floats:
    """Method B: ln B = sum_i ln Beta(a_i + 1, b_i + 1) - ln Beta(sum a + 1, sum b + 1).

    Parameters
    ----------
    a, b : array [..., bin]
        The counts of the two spectra.
    by_threshold : bool
        Give ln B from each bin upwards, along the last axis.

    Returns
    -------
    float or array
        ln of the Bayes factor for "the spectra differ in shape". Unlike a map, it has a value where one is empty.

    Examples
    --------
    >>> print(f"{skyodds.ln_bayes_b([10, 5, 1], [100, 20, 2]):.4f}")
    -0.6174
    """
    a, b = _checked_counts(a, b)
    ln_b = sum_from_each_bin(ln_beta(a, b)) - ln_beta(sum_from_each_bin(a), sum_from_each_bin(b))
    return ln_b if by_threshold else ln_b[..., 0][()]


def posterior_probability(ln_b: ArrayLike, *, prior_odds: float = 1.0, same: bool = False) -> Floats:
    """The probability that the spectra differ, B O / (1 + B O), given prior odds O that they do.

    Parameters
    ----------
    ln_b : float or array
        ln of the Bayes factor.
    prior_odds : float
        O; 1 favours neither hypothesis.
    same : bool
        Give the probability that they do not differ, 1 / (1 + B O), which stays accurate when it is tiny.

    Returns
    -------
    float or array
        The probability. It holds for a region and a threshold that were chosen beforehand.

    Examples
    --------
    >>> print(f"{skyodds.posterior_probability(4.605, prior_odds=0.01):.2f}")
    0.50
    """
    if not 0 < prior_odds < np.inf:
        raise InputError(f"The prior odds are {prior_odds}. Give a positive number; 1 favours neither hypothesis.")
    ln_odds = np.asarray(ln_b, float) + np.log(prior_odds)
    return expit(-ln_odds if same else ln_odds)


def _checked_counts(a: ArrayLike, b: ArrayLike) -> tuple[Floats, Floats]:
    a, b = np.atleast_1d(np.asarray(a, float)), np.atleast_1d(np.asarray(b, float))
    if a.shape[-1] != b.shape[-1] or a.shape[-1] == 0:
        raise InputError(f"The spectra have {a.shape[-1]} and {b.shape[-1]} bins. Give counts in the same bins.")
    if not all(np.all(np.isfinite(counts) & (counts >= 0)) for counts in (a, b)):
        raise InputError("A count is negative or not finite. Give numbers of events.")
    a, b = np.broadcast_arrays(a, b)
    return a, b
