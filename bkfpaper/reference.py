"""The manuscript's four-step sampler in plain NumPy, with the latent noise U kept.

This is the version to read first, a cross-check on the fast sampler and the baseline for its
speed. The model is y = Xβ + X̃β̃ + ε, with knockoffs X̃ = X(I - ΩS) + U, where S = diag(s) and
the rows of U are N(0, A), A = 2S - SΩS. One iteration of `sample_reference`

1. proposes to add or delete one variable, then moves each non-zero coefficient;
2. draws σ²;
3. draws the graph G and the precision Ω given X alone, by Wang's (2015) block Gibbs sampler;
4. draws U.

These are the steps of the manuscript's Section 2.2.4. To find one of them, here or in the fast
sampler in `bkfpaper.model`, search for its label, such as "Step 2 of the manuscript's sampler". The
book's page on the architecture sets the two samplers side by side.

Both samplers target the posterior that the manuscript states. The formulae that it prints for steps
1 and 2 target another distribution, and ``as_printed=True`` follows those instead.

This sampler mixes slowly: once a knockoff is in, step 4 fits U to the residuals, so step 1 rarely
deletes it. Also, Ω is drawn given X alone, so that y has no say in it (a "cut" posterior), and one
regression update for each Ω only approximates that target. To analyse data, use `fit`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special

from bkfpaper.model.prior import Prior
from bkfpaper.model.smatrix import shrink_s, solve_s

_OUT, _ORIGINAL, _KNOCKOFF = 0, 1, -1
_PROPOSAL_VARIANCE = 0.5


class ReferenceDraws(NamedTuple):
    """One chain after burn-in: a row for each iteration, and two means over the graph chain."""

    state: np.ndarray  # (iterations, p): 0 out, 1 original, -1 knockoff
    beta: np.ndarray  # (iterations, p)
    beta_tilde: np.ndarray  # (iterations, p)
    sigma2: np.ndarray  # (iterations,)
    precision: np.ndarray  # (p, p)
    edge_probability: np.ndarray  # (p, p)

    @property
    def p_original(self) -> np.ndarray:
        """The share of iterations in which each variable's original is in."""
        return (self.state == _ORIGINAL).mean(axis=0)

    @property
    def p_knockoff(self) -> np.ndarray:
        """The share of iterations in which each variable's knockoff is in."""
        return (self.state == _KNOCKOFF).mean(axis=0)

    @property
    def bound(self) -> np.ndarray:
        """The upper bound on each variable's probability of being null."""
        return 1 - self.p_original + self.p_knockoff


def sample_reference(
    X: ArrayLike,
    y: ArrayLike,
    *,
    prior: Prior | None = None,
    s: str | ArrayLike = "sdp",
    precision: ArrayLike | None = None,
    iterations: int = 8000,
    burn_in: int = 8000,
    as_printed: bool = False,
    seed: int | None = None,
) -> ReferenceDraws:
    """Run one chain of the manuscript's sampler. It centres X and y, and does not scale them.

    Parameters
    ----------
    prior
        The manuscript preset unless given.
    s
        A vector in X's units, or a method of `solve_s`. With Ω unknown, the method is applied
        once, half-way through burn-in, to the mean of Ω so far. Either way s is shrunk for each
        Ω as far as is needed to keep A positive definite.
    precision
        A known Ω, whose non-zero pattern is the graph. Step 3 is then skipped.
    iterations, burn_in
        How many iterations to keep, and how many to discard before them.
    as_printed
        Follow the printed formulae, which target another distribution: the add/delete ratio
        leaves out the proposal density, the conditional of σ² ignores that the slab variance is
        hσ², and no degree of freedom is given up to the intercept.
    """
    X, y = np.asarray(X, dtype=float), np.asarray(y, dtype=float)
    _check(X, y, s, precision, iterations, burn_in)
    prior = Prior.preset("manuscript") if prior is None else prior
    rng = np.random.default_rng(seed)
    X, y = X - X.mean(axis=0), y - y.mean()
    if not as_printed:
        X, y = _drop_intercept(X), _drop_intercept(y)
    n, p = X.shape
    scatter = X.T @ X

    if precision is None:
        # Wang's sampler drops a false edge far sooner than it finds a true one: start with all.
        omega, graph = np.diag(n / np.diag(scatter)), ~np.eye(p, dtype=bool)
    else:
        omega = np.array(precision, dtype=float)
        graph = (omega != 0) & ~np.eye(p, dtype=bool)
    s_full = solve_s(linalg.inv(omega), s) if isinstance(s, str) else np.asarray(s, dtype=float)
    law = _knockoff_law(X, omega, s_full)
    chain = _Regression(X, y, prior, as_printed, rng)
    chain.draw_knockoffs(law)

    state = np.empty((iterations, p), dtype=np.int8)
    coefficient, sigma2 = np.empty((iterations, p)), np.empty(iterations)
    omega_early, omega_sum, graph_sum = np.zeros((3, p, p))
    for t in range(burn_in + iterations):
        # Step 1 of the manuscript's sampler: the indicators and the coefficients.
        chain.add_or_delete(graph)
        chain.move_coefficients()
        # Step 2 of the manuscript's sampler: the error variance.
        chain.draw_sigma2()
        if precision is None:
            # Step 3 of the manuscript's sampler: the graph and the precision matrix.
            wang_sweep(omega, graph, scatter, n, prior, rng)
            if isinstance(s, str) and t <= burn_in // 2:
                omega_early += omega
                if t == burn_in // 2:
                    s_full = solve_s(linalg.inv(omega_early / (t + 1)), s)
            law = _knockoff_law(X, omega, s_full)
        # Step 4 of the manuscript's sampler: U, which must follow the new Ω before it is used.
        chain.draw_knockoffs(law)

        if (kept := t - burn_in) >= 0:
            state[kept], coefficient[kept], sigma2[kept] = chain.state, chain.c, chain.sigma2
            omega_sum += omega
            graph_sum += graph

    return ReferenceDraws(
        state=state,
        beta=np.where(state == _ORIGINAL, coefficient, 0.0),
        beta_tilde=np.where(state == _KNOCKOFF, coefficient, 0.0),
        sigma2=sigma2,
        precision=omega_sum / iterations,
        edge_probability=graph_sum / iterations,
    )


def wang_sweep(
    precision: np.ndarray,
    graph: np.ndarray,
    scatter: np.ndarray,
    n: int,
    prior: Prior,
    rng: np.random.Generator,
) -> None:
    """Update every column of Ω and of G in place, given XᵀX on n degrees of freedom.

    This is the block Gibbs sampler of Wang (2015), "Scaling it up: stochastic search structure
    learning in graphical models". Each column needs a Cholesky factor of order p - 1, so a sweep
    costs O(p⁴).
    """
    p = len(precision)
    covariance = linalg.inv(precision)
    # The log odds of an edge whose entry of Ω is 0.
    spike_to_slab = special.logit(prior.xi) + np.log(prior.v0 / prior.v1) / 2
    for j in range(p):
        rest = np.arange(p) != j
        t = scatter[j, j] + prior.theta

        # The inverse of Ω without row and column j, padded with zeros there.
        inverse = covariance - np.outer(covariance[j], covariance[j] / covariance[j, j])

        # The column's off-diagonal part, u in Wang's notation, is N(-Q⁻¹c, Q⁻¹), where c is that of
        # column j of XᵀX. It has nothing to do with the knockoffs' noise U.
        Q = t * inverse[rest][:, rest]
        Q[np.diag_indices(p - 1)] += 1 / np.where(graph[j, rest], prior.v1, prior.v0)
        root = linalg.cholesky(Q, lower=True, check_finite=False)
        shifted = root @ rng.standard_normal(p - 1) - scatter[j, rest]
        u = np.zeros(p)
        u[rest] = linalg.cho_solve((root, True), shifted, check_finite=False)

        # The Schur complement z is Gamma(n/2 + 1, rate t/2). Being positive, it keeps Ω valid.
        z = rng.gamma(n / 2 + 1, 2 / t)
        w = inverse @ u
        precision[j] = precision[:, j] = u
        precision[j, j] = z + u @ w
        w[j] = -1.0
        covariance = inverse + np.outer(w, w / z)

        log_odds = spike_to_slab + u**2 * (1 / prior.v0 - 1 / prior.v1) / 2
        graph[j] = graph[:, j] = rest & (rng.random(p) < special.expit(log_odds))


class _KnockoffMoments(NamedTuple):
    """The law of X̃ given X and Ω: its mean X(I - ΩS), and R such that A = RRᵀ."""

    mean: np.ndarray
    root: np.ndarray


def _knockoff_law(X: np.ndarray, omega: np.ndarray, s: np.ndarray) -> _KnockoffMoments:
    s = shrink_s(s, omega)
    # A = S^½ (2I - S^½ Ω S^½) S^½, whose middle has a Cholesky factor even where some s is 0.
    half = np.sqrt(s)
    middle = 2 * np.eye(len(s)) - omega * np.outer(half, half)
    return _KnockoffMoments(X - X @ omega * s, half[:, None] * np.linalg.cholesky(middle))


class _Regression:
    """Steps 1, 2 and 4, with the parameters that they update.

    ``state[j]`` is the manuscript's δ_j - δ̃_j: 1 if the original is in, -1 if the knockoff is, and
    0 if γ_j is 0. A variable's one coefficient, ``c[j]``, is β_j or β̃_j as its state says.
    """

    def __init__(
        self, X: np.ndarray, y: np.ndarray, prior: Prior, as_printed: bool, rng: np.random.Generator
    ) -> None:
        self.X, self.y, self.prior, self.as_printed, self.rng = X, y, prior, as_printed, rng
        self.n, self.p = X.shape
        self.state = np.full(self.p, _OUT)
        self.c = np.zeros(self.p)
        self.sigma2 = float(y @ y) / self.n
        self.knockoffs = np.zeros_like(X)
        self.residual = y.copy()

    def add_or_delete(self, graph: np.ndarray) -> None:
        """Propose to switch one variable, chosen at random, in or out."""
        prior, rng = self.prior, self.rng
        j = int(rng.integers(self.p))
        adding = self.state[j] == _OUT
        if adding:
            side = _ORIGINAL if rng.random() < 0.5 else _KNOCKOFF
            c = rng.normal(0, np.sqrt(_PROPOSAL_VARIANCE))
        else:
            side, c = self.state[j], self.c[j]

        # The terms that favour adding; deleting has their reciprocal. γᵀGγ counts an edge twice.
        log_ratio = prior.a + 2 * prior.b * np.count_nonzero(self.state[graph[j]])
        log_ratio += np.log(0.5) + _log_normal(c, prior.h * self.sigma2)
        if not self.as_printed:
            log_ratio -= np.log(0.5) + _log_normal(c, _PROPOSAL_VARIANCE)

        sign = 1 if adding else -1
        if self._accept(sign * c * self._column(j, side), sign * log_ratio):
            self.state[j], self.c[j] = (side, c) if adding else (_OUT, 0.0)

    def move_coefficients(self) -> None:
        """Take a random-walk step on each non-zero coefficient, sized to its conditional spread."""
        h = self.prior.h
        for j in np.flatnonzero(self.state):
            column = self._column(j, self.state[j])
            step = self.rng.normal(0, 2.4 * np.sqrt(self.sigma2 / (column @ column + 1 / h)))
            log_ratio = (self.c[j] ** 2 - (self.c[j] + step) ** 2) / (2 * h * self.sigma2)
            if self._accept(step * column, log_ratio):
                self.c[j] += step

    def draw_sigma2(self) -> None:
        """Draw σ² from its inverse-gamma conditional."""
        shape = self.prior.a_sigma + self.n / 2
        rate = self.prior.b_sigma + self.residual @ self.residual / 2
        if not self.as_printed:
            shape += np.count_nonzero(self.state) / 2
            rate += self.c @ self.c / (2 * self.prior.h)
        self.sigma2 = rate / self.rng.gamma(shape)

    def draw_knockoffs(self, law: _KnockoffMoments) -> None:
        """Draw U given y, and rebuild X̃ and the residual.

        With r = Uβ̃ + ε, row i of U is N(r_i·Aβ̃/τ², A - Aβ̃β̃ᵀA/τ²), τ² = σ² + β̃ᵀAβ̃. That is the
        manuscript's conditional, written without A⁻¹. To draw from it, simulate (U, ε) from the
        prior and correct U by its regression on the gap between the real r and the simulated one.
        """
        beta, beta_tilde = self.c * (self.state == _ORIGINAL), self.c * (self.state == _KNOCKOFF)
        r = self.y - self.X @ beta - law.mean @ beta_tilde
        a_beta = law.root @ (beta_tilde @ law.root)
        U = self.rng.standard_normal((self.n, self.p)) @ law.root.T
        gap = r - U @ beta_tilde - self.rng.normal(0, np.sqrt(self.sigma2), self.n)
        U += np.outer(gap, a_beta / (self.sigma2 + beta_tilde @ a_beta))
        self.knockoffs = law.mean + U
        self.residual = r - U @ beta_tilde

    def _column(self, j: int | np.integer, side: int) -> np.ndarray:
        return self.X[:, j] if side == _ORIGINAL else self.knockoffs[:, j]

    def _accept(self, change: np.ndarray, log_ratio: float) -> bool:
        """Accept or refuse a change to the fitted values, given the ratio's other terms."""
        proposed = self.residual - change
        log_ratio += (self.residual @ self.residual - proposed @ proposed) / (2 * self.sigma2)
        accepted = bool(-self.rng.standard_exponential() < log_ratio)
        if accepted:
            self.residual = proposed
        return accepted


def _log_normal(x: float, variance: float) -> float:
    return -(np.log(2 * np.pi * variance) + x**2 / variance) / 2


def _drop_intercept(centred: np.ndarray) -> np.ndarray:
    """Turn n centred rows into n - 1 with the same cross-products: a flat intercept, integrated.

    The reflection that takes the constant vector to the first axis leaves a first row of zeros.
    """
    return centred[1:] - centred[0] / (1 + np.sqrt(len(centred)))


def _check(
    X: np.ndarray,
    y: np.ndarray,
    s: str | ArrayLike,
    precision: ArrayLike | None,
    iterations: int,
    burn_in: int,
) -> None:
    if X.ndim != 2 or X.size == 0 or y.shape != X.shape[:1]:
        raise ValueError(f"X must have shape (n, p) and y (n,), not {X.shape} and {y.shape}.")
    if not (np.isfinite(X).all() and np.isfinite(y).all()):
        raise ValueError("X or y has missing or infinite values; drop or impute those rows.")
    if np.ptp(y) == 0 or not np.ptp(X, axis=0).all():
        raise ValueError("y or a column of X is constant; every one of them must vary.")
    if iterations < 1 or burn_in < 0:
        raise ValueError("iterations must be at least 1, and burn_in at least 0.")
    p = X.shape[1]
    if not isinstance(s, str):
        s = np.asarray(s, dtype=float)
        if s.shape != (p,) or not (np.isfinite(s) & (s >= 0)).all():
            raise ValueError(f"s must be the name of a method, or {p} non-negative numbers.")
    if precision is not None:
        omega = np.asarray(precision, dtype=float)
        if omega.shape != (p, p) or not np.allclose(omega, omega.T):
            raise ValueError(f"precision must be a symmetric {p} by {p} matrix.")
        if (smallest := linalg.eigvalsh(omega)[0]) <= 0:
            raise ValueError(
                f"precision must be positive definite; its smallest eigenvalue is {smallest:.3g}."
            )
