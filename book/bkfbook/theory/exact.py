"""Exact posteriors of very small problems, by enumeration and quadrature.

Nothing here is random and nothing is shared with the samplers, so these are the answers against
which both are tested. The intercept is flat and integrated out: the data are centred, not scaled,
and n below is the number of rows less one.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from bkfpaper.model.prior import Prior

_NEGLIGIBLE = 16.0  # the integrand is ignored where its logarithm is this far below the peak


class ExactStates(NamedTuple):
    """The posterior of every combination of states, and the posterior mean of log σ²."""

    states: np.ndarray  # (3^p, p): 0 out, 1 original, -1 knockoff
    probability: np.ndarray  # (3^p,)
    log_sigma2: float

    @property
    def p_original(self) -> np.ndarray:
        """The probability that each variable's original is in."""
        return self.probability @ (self.states == 1)

    @property
    def p_knockoff(self) -> np.ndarray:
        """The probability that each variable's knockoff is in."""
        return self.probability @ (self.states == -1)

    @property
    def bound(self) -> np.ndarray:
        """The upper bound on each variable's probability of being null."""
        return 1 - self.p_original + self.p_knockoff


class ExactGraph(NamedTuple):
    """The posterior probability of the one possible edge, and the posterior mean of Ω."""

    edge_probability: float
    precision: np.ndarray


def exact_states(
    X: ArrayLike, y: ArrayLike, *, precision: ArrayLike, s: ArrayLike, prior: Prior
) -> ExactStates:
    """Enumerate the 3^p states of at most three variables, with Ω known and s given.

    The model is y ~ N(Xβ + X(I - ΩS)β̃, (σ² + β̃ᵀAβ̃)I) with A = 2S - SΩS, and the graph of the
    Ising prior is the non-zero pattern of Ω. In each state β is integrated in closed form, and
    σ² and β̃ on a grid. A ValueError is raised if the grid cannot resolve the posterior.
    """
    X, y = _centred(X), _centred(y)
    omega, S = np.asarray(precision, dtype=float), np.diag(np.asarray(s, dtype=float))
    if X.ndim != 2 or not 1 <= X.shape[1] <= 3:
        raise ValueError(f"Enumeration needs an X of one to three columns, not shape {X.shape}.")
    p = X.shape[1]
    if y.shape != (len(X),) or omega.shape != (p, p) or S.shape != (p, p):
        raise ValueError("y needs a value for each row of X; precision and s, for each column.")
    A = 2 * S - S @ omega @ S
    if np.linalg.eigvalsh(A)[0] < -1e-10 * np.abs(A).max():
        raise ValueError("2S - SΩS is not positive semi-definite; use a smaller, non-negative s.")
    D = X - X @ omega @ S
    graph = (omega != 0) & ~np.eye(p, dtype=bool)

    states = np.array(list(itertools.product((0, 1, -1), repeat=p)))
    log_mass, log_sigma2 = np.empty((2, len(states)))
    for i, state in enumerate(states):
        gamma, fake = np.abs(state), state == -1
        log_prior = (prior.a - np.log(2)) * gamma.sum() + prior.b * (gamma @ graph @ gamma)
        evidence, log_sigma2[i] = _evidence(
            y, X[:, state == 1], D[:, fake], A[fake][:, fake], prior
        )
        log_mass[i] = log_prior + evidence
    probability = softmax(log_mass)
    return ExactStates(states, probability, float(probability @ log_sigma2))


def exact_graph(X: ArrayLike, *, prior: Prior) -> ExactGraph:
    """Integrate the posterior of the graph and the precision matrix of two variables.

    With C = XᵀX + θI, the density is proportional to |Ω|^(n/2)·exp(-tr(CΩ)/2)·N(ω₁₂; 0, v_g)·P(g).
    Given ω₁₁, the off-diagonal ω₁₂ is normal and ω₂₂ - ω₁₂²/ω₁₁ is gamma, which leaves one
    integral over log ω₁₁ for each value of g.
    """
    X = _centred(X)
    if X.ndim != 2 or X.shape[1] != 2:
        raise ValueError(f"The exact graph needs an X of two columns, not shape {X.shape}.")
    n, C = len(X) - 1, X.T @ X + prior.theta * np.eye(2)
    v = np.array([[prior.v0], [prior.v1]])  # a row without the edge, and a row with it

    # ω₁₁ is near (n + 2)/C₁₁ if the variables are independent, and up to 1/(1 - r²) times that.
    reach, inflation = 40 / np.sqrt(n + 2), C[0, 0] * C[1, 1] / np.linalg.det(C)
    w11 = (n + 2) / C[0, 0] * np.exp(np.linspace(-reach, reach + np.log(inflation), 20_001))
    variance = 1 / (C[1, 1] / w11 + 1 / v)
    w12 = -C[0, 1] * variance
    w22 = (n + 2) / C[1, 1] + (w12**2 + variance) / w11
    weight = softmax(
        np.log([[1 - prior.xi], [prior.xi]])
        + (n / 2 + 1) * np.log(w11)
        - C[0, 0] * w11 / 2
        + (np.log(variance / v) + w12**2 / variance) / 2
    )
    mean = [[np.sum(weight * w) for w in row] for row in ((w11, w12), (w12, w22))]
    return ExactGraph(float(weight[1].sum()), np.array(mean))


def _centred(values: ArrayLike) -> np.ndarray:
    array = np.asarray(values, dtype=float)
    if not np.isfinite(array).all():
        raise ValueError("The data have missing or infinite values; drop or impute those rows.")
    return array - array.mean(axis=0)


def _evidence(
    y: np.ndarray, X: np.ndarray, D: np.ndarray, A: np.ndarray, prior: Prior
) -> tuple[float, float]:
    """Return one state's log marginal likelihood, up to a shared constant, and mean of log σ².

    X holds the originals that are in, and D the means of the knockoffs that are in. Write β̃ = σz,
    so that z ~ N(0, hI), and w = 1 + zᵀAz. With β integrated out, y ~ N(σDz, σ²M), M = wI + hXXᵀ.
    The grid is even in asinh z, and in log σ² shifted by log w: the data pin down σ²w, not σ².
    """
    n, k, h = len(y) - 1, D.shape[1], prior.h
    basis, singular, _ = np.linalg.svd(X, full_matrices=False)
    spread, y_along, D_along = h * singular**2, y @ basis, D.T @ basis

    def integrand(axes: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        u = np.array(np.meshgrid(*axes[1:], indexing="ij")).reshape(k, len(axes[0]) ** k).T
        z = np.sinh(u)
        w = 1 + np.sum(z @ A * z, axis=1)
        # M⁻¹ = (I - basis·diag(shrink)·basisᵀ)/w gives the three quadratic forms in y and d = Dz.
        shrink, d_along = spread / (w[:, None] + spread), z @ D_along
        yy = (y @ y - shrink @ y_along**2) / w
        yd = (z @ (D.T @ y) - (shrink * d_along) @ y_along) / w
        dd = (np.sum(z @ (D.T @ D) * z, axis=1) - np.sum(shrink * d_along**2, axis=1)) / w
        log_det = n * np.log(w) + np.log1p(spread / w[:, None]).sum(axis=1)
        log_slab = np.sum(np.log(np.cosh(u)) - (z**2 / h + np.log(2 * np.pi * h)) / 2, axis=1)

        log_sigma2 = axes[0][:, None] - np.log(w)
        sigma = np.exp(log_sigma2 / 2)
        log_f = log_slab - (log_det + dd) / 2 - (n / 2 + prior.a_sigma) * log_sigma2
        log_f += yd / sigma - (yy / 2 + prior.b_sigma) / sigma**2
        shape = [len(axis) for axis in axes]
        return log_f.reshape(shape), log_sigma2.reshape(shape)

    centre = np.log((y @ y + 2 * prior.b_sigma) / (n + 2 * prior.a_sigma))
    reach = np.arcsinh(50 * np.sqrt(h))
    return _integrate(integrand, [(centre - 16, centre + 16)] + [(-reach, reach)] * k)


def _integrate(
    integrand: Callable[[list[np.ndarray]], tuple[np.ndarray, np.ndarray]],
    box: list[tuple[float, float]],
) -> tuple[float, float]:
    """Return log ∫f and the mean of g under f, where `integrand` gives (log f, g) on a grid.

    Coarse grids close in on the mass; then finer ones are tried until every other point alone
    gives the same integral to 1%. The trapezoid rule's error on a smooth, vanishing integrand
    falls exponentially with the number of points, so the whole grid is far better than that.
    """
    for points in (21, 21, 21, 33, 49, 65):
        axes = [np.linspace(low, high, points) for low, high in box]
        log_f, g = integrand(axes)
        steps = [axis[1] - axis[0] for axis in axes]
        where = np.nonzero(log_f > log_f.max() - _NEGLIGIBLE)
        box = [
            (axis[i.min()] - step, axis[i.max()] + step)
            for axis, i, step in zip(axes, where, steps, strict=True)
        ]
        if points == 21:
            continue
        f = np.exp(log_f - log_f.max())
        halved = f[(slice(None, None, 2),) * f.ndim].sum() * 2**f.ndim
        if abs(halved / f.sum() - 1) < 0.01:
            log_integral = log_f.max() + np.log(f.sum() * np.prod(steps))
            return float(log_integral), float(np.average(g, weights=f))
    raise ValueError("The posterior is too sharp for the quadrature grid; use fewer rows.")
