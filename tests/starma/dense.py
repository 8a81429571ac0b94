"""Slow, obvious space-time computations with dense matrices, for the fast ones to be held to."""

import numpy as np


def random_weights(sites, count=1, seed=0, density=1.0):
    """Non-symmetric matrices whose rows sum to 1; each site neighbours at least the next."""
    rng = np.random.default_rng(seed)
    matrices = rng.random((count, sites, sites)) * (rng.random((count, sites, sites)) < density)
    matrices += 0.5 * np.roll(np.eye(sites), 1, axis=1)
    matrices *= 1 - np.eye(sites)
    return list(matrices / matrices.sum(axis=2, keepdims=True))


def with_identity(weights):
    return np.array([np.eye(len(weights[0])), *weights])


def lag_matrices(weights, table):
    """The matrix that multiplies each time lag."""
    stack = with_identity(weights)
    return np.tensordot(np.reshape(table, (-1, len(stack))), stack, 1)


def recursion(weights, forward, feedback, x):
    """y(t) = Σ forward[i]·x(t − i) + Σ feedback[j − 1]·y(t − j), from zeros."""
    forward, feedback = lag_matrices(weights, forward), lag_matrices(weights, feedback)
    y = np.zeros_like(x)
    for t in range(len(x)):
        y[t] = sum(x[t - i] @ a.T for i, a in enumerate(forward[: t + 1]))
        y[t] += sum(y[t - j] @ b.T for j, b in enumerate(feedback[:t], 1))
    return y


def monic(table):
    return np.vstack([np.eye(1, table.shape[1]), table])


def psi(weights, ar, ma, steps):
    """Ψ_0, ..., Ψ_(steps − 1)."""
    impulse = np.zeros((steps, len(weights[0]), len(weights[0])))
    impulse[0] = np.eye(len(weights[0]))
    return recursion(weights, monic(ma), ar, impulse).swapaxes(1, 2)


def regressors(x, weights, order):
    """``[t, site, term]`` for the steps from ``order`` on."""
    stack = with_identity(weights)
    return np.stack(
        [x[order - i : len(x) - i] @ w.T for i in range(1, order + 1) for w in stack], 2
    )


def yule_walker(x, weights, order):
    """Equations (5) and (6): least squares on the series padded with zeros."""
    padded = np.pad(x, ((order, order), (0, 0)))
    z = regressors(padded, weights, order).reshape(-1, order * (len(weights) + 1))
    target = padded[order:].ravel()
    coefficients = np.linalg.solve(z.T @ z, z.T @ target)
    return coefficients.reshape(order, -1), np.sum((target - z @ coefficients) ** 2) / x.size


def spectral_radius(weights, ar):
    blocks = lag_matrices(weights, ar)
    companion = np.eye(len(blocks) * len(weights[0]), k=-len(weights[0]))
    companion[: len(weights[0])] = np.hstack(list(blocks))
    return np.abs(np.linalg.eigvals(companion)).max()
