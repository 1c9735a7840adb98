"""The checks of lesson 3, which work on the student's own data.

The right answers come from quadrature, and not from the lesson's formulas. A random update is
called many times from one state, and a right one fails less than once in a million checks.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.special import logsumexp, softmax

from bkfbook.course.checks.compare import Answer, Mistake, call, expect, same

_CALLS = 1500
_ERRORS = 6  # standard errors that chance is allowed
_HELD = 0.3  # the coefficient of a knockoff that holds the seat
_SIGMA2 = 4.0  # large enough to give each state a fair chance, whatever the data
_HALF = "The weight includes the prior odds of ½."
_LOGARITHM = "Return the logarithm of the weight."


@dataclass
class _Seat:
    """One variable's conditional posterior, with the other coefficients held fixed.

    The lesson calls variable j's place in the model a seat, which is empty or holds the original or
    the knockoff. Here variable j + 1 has its original in the model, variable j + 2 has its
    knockoff, and all others are out. X has shape (n, p), y (n,), and `Gamma` and `A` (p, p).

    Quadrature gives `log_original`, the log odds of the original against an empty seat, and the
    mean `mu` and the precision `P` of the original's coefficient.
    """

    X: np.ndarray
    y: np.ndarray
    Gamma: np.ndarray
    A: np.ndarray
    j: int
    neighbour: float = 0.6  # that original's coefficient

    def __post_init__(self) -> None:
        self.unit = np.eye(len(self.A))[self.j]
        self.beta = self.neighbour * np.roll(self.unit, 1)
        self.tilde = -0.9 * np.roll(self.unit, 2)
        self.grid = np.linspace(-12, 12, 2401)
        self.log_slab = stats.norm.logpdf(self.grid, scale=np.sqrt(_SIGMA2)) + np.log(0.01)
        curve = self.log_slab + self.log_weight(self.grid, 0 * self.grid)
        self.log_original = logsumexp(curve)
        self.mu = softmax(curve) @ self.grid
        self.P = 1 / (softmax(curve) @ (self.grid - self.mu) ** 2)

    def log_weight(self, original: np.ndarray, knockoff: np.ndarray) -> np.ndarray:
        """Return the log odds against an empty seat, for m pairs of values of β_j and β̃_j.

        Both arguments and the result have shape (m,). The odds include the prior's factor of ½.
        """
        beta = self.beta + np.outer(np.r_[0, original], self.unit)
        tilde = self.tilde + np.outer(np.r_[0, knockoff], self.unit)
        tau2 = _SIGMA2 + np.sum(tilde @ self.A * tilde, axis=1)
        squares = np.sum((self.y - (beta + tilde @ self.Gamma.T) @ self.X.T) ** 2, axis=1)
        fit = -((len(self.y) - 1) * np.log(tau2) + squares / tau2) / 2
        return fit[1:] - fit[0] - np.log(2)

    def chances(self, spare: np.ndarray) -> np.ndarray:
        """Return the probabilities of out, original and knockoff, in an array of shape (m, 3).

        ``spare`` holds m values of the coefficient that the knockoff would take if it entered.
        """
        logs = np.c_[0 * spare, 0 * spare + self.log_original, self.log_weight(0 * spare, spare)]
        return softmax(logs, axis=1)

    def updates(self, answer: Answer, original: float, knockoff: float) -> tuple[np.ndarray, ...]:
        """Run the student's update many times, each from β_j = original and β̃_j = knockoff.

        Return the results, of shape (calls, 3), and the new β_j and β̃_j, each of shape (calls,).
        """
        before = np.array([self.beta + original * self.unit, self.tilde + knockoff * self.unit])
        after = np.repeat(before[None], _CALLS, axis=0)
        results = [call(answer, self.j, beta, tilde, _SIGMA2) for beta, tilde in after]
        try:
            returned = np.array(results, float).reshape(_CALLS, 3)
        except (TypeError, ValueError):
            raise Mistake("The function should return three numbers.") from None
        if (after != before)[:, :, self.unit == 0].any():
            raise Mistake("The update changes another variable's seat.")
        beta, tilde = after[:, :, self.j].T
        if np.any(beta * tilde):
            raise Mistake("An original and its knockoff are both left in the seat.")
        return returned, beta, tilde


def _most_in_doubt(*data: np.ndarray) -> _Seat:
    """Choose the case whose rarest state is most probable, since mistakes show best there."""
    X, y, Gamma, A = data
    seats = (_Seat(X, y, Gamma, A, j, b) for j in range(len(A)) for b in (-2, -1, 0.6, 2))
    return max(seats, key=lambda seat: seat.chances(np.array([_HELD])).min())


def _states(beta: np.ndarray, tilde: np.ndarray) -> np.ndarray:
    return np.c_[(beta == 0) & (tilde == 0), beta != 0, tilde != 0]


def _require_draws(states: np.ndarray, chances: np.ndarray) -> None:
    low, high = stats.binom.interval(1 - 1e-9, _CALLS, chances)
    if np.any((states.sum(axis=0) < low) | (states.sum(axis=0) > high)):
        raise Mistake("The states that are left in `beta` and `tilde` have the wrong frequencies.")


def _require_fresh_spares(seat: _Seat, returned: np.ndarray, hint: str) -> None:
    chances, slab = seat.chances(seat.grid), softmax(seat.log_slab)
    mean = slab @ chances
    error = np.sqrt(slab @ (chances - mean) ** 2 / _CALLS)
    allowed = _ERRORS * error + _ERRORS**2 / (3 * _CALLS)  # by Bernstein's inequality
    near = np.abs(returned.mean(axis=0) - mean) <= allowed
    if not near.all() or np.ptp(returned[:, 2]) == 0:
        raise Mistake(f"Over many calls, the probabilities are wrong. {hint}")


def _original(answer: Answer, X: np.ndarray, y: np.ndarray, *recipe: np.ndarray) -> None:
    seats = (_Seat(X, y, recipe[0], recipe[1], j) for j in (0, 3, 1))
    cases = [((s.j, s.beta, s.tilde, _SIGMA2), (s.log_original, s.mu, s.P)) for s in seats]
    hints = {
        _HALF: lambda right, *_: (right[0] + np.log(2), *right[1:]),
        _LOGARITHM: lambda right, *_: (np.exp(right[0]), *right[1:]),
    }
    expect(answer, cases[:2], cases[2:], hints)


def _knockoff(answer: Answer, X: np.ndarray, y: np.ndarray, *recipe: np.ndarray) -> None:
    cases = []
    for j, c in [(0, 0.4), (3, -1.3), (1, 0.7)]:
        seat = _Seat(X, y, recipe[0], recipe[1], j)
        wanted = seat.log_weight(np.zeros(1), np.array([c]))[0]
        cases.append(((j, c, seat.beta, seat.tilde, _SIGMA2), wanted))
    hints = {
        _HALF: lambda right, *_: right + np.log(2),
        _LOGARITHM: lambda right, *_: np.exp(right),
        "The slab's density is no part of this weight.": lambda right, j, c, *_: (
            right + stats.norm.logpdf(c, scale=np.sqrt(_SIGMA2))
        ),
    }
    expect(answer, cases[:2], cases[2:], hints)


def _update_seat(answer: Answer, *data: np.ndarray) -> None:
    seat = _most_in_doubt(*data)
    chances = seat.chances(np.array([_HELD]))[0]
    returned, beta, tilde = seat.updates(answer, 0, _HELD)
    if not same(returned, np.tile(chances, (_CALLS, 1))):
        raise Mistake(
            "When the knockoff holds the seat, the probabilities are wrong. Keep its coefficient "
            "as c, and empty the seat before you weigh the states."
        )
    _require_draws(_states(beta, tilde), chances)
    if not np.allclose(tilde[tilde != 0], _HELD):
        raise Mistake("A knockoff that wins the seat should take the value c.")

    returned, more, _ = seat.updates(answer, 0.5, 0)
    _require_fresh_spares(seat, returned, "Empty the seat. Is the spare c drawn from the slab?")
    drawn = np.r_[beta[beta != 0], more[more != 0]]
    z = (drawn - seat.mu) * np.sqrt(seat.P)
    if abs(z.sum()) > _ERRORS * np.sqrt(len(z)) or not (
        1e-9 < stats.chi2.cdf(np.sum((z - z.mean()) ** 2), len(z) - 1) < 1 - 1e-9
    ):
        raise Mistake(
            "An original's coefficient has the wrong distribution. `rng.normal` takes a standard "
            "deviation."
        )


def _forgetful(answer: Answer, *data: np.ndarray) -> None:
    seat = _most_in_doubt(*data)
    returned, beta, tilde = seat.updates(answer, 0, _HELD)
    _require_fresh_spares(seat, returned, "The seated knockoff's coefficient must be forgotten.")
    _require_draws(_states(beta, tilde), softmax(seat.log_slab) @ seat.chances(seat.grid))


def _counting(answer: Answer, *data: np.ndarray) -> None:
    seat = _most_in_doubt(*data)
    returned, beta, tilde = seat.updates(answer, 0, _HELD)
    _require_draws(_states(beta, tilde), seat.chances(np.array([_HELD]))[0])
    if not same(returned, _states(beta, tilde)):
        raise Mistake("Return 1 for the state that holds after the update, and 0 for the others.")


CHECKS: dict[str, Callable[..., None]] = {
    "3.1": _original,
    "3.2": _knockoff,
    "3.3": _update_seat,
    "3.4": _forgetful,
    "3.5": _counting,
}
