"""The latent chain with the moves that cross between modes, and the rule for when it is needed."""

import numpy as np

from bkfpaper.model.augmented import AugmentedDesign, empty_design
from bkfpaper.model.chains import Chain, ResponseChain
from bkfpaper.model.kernels import crossing
from bkfpaper.model.kernels.types import Trace
from bkfpaper.model.threads import Tick

FEWEST_ROWS, MOST_COLUMNS = 400, 500
# A search raises the prior odds of inclusion, lowers them again over the first number of sweeps,
# and stays at the real prior for the second.
_COOLING, _SETTLING = 24, 6
# Searches in the warm-up, and jumps and sweeps in a round, at p = 30. There are fewer at a larger
# p, as a sweep costs O(p³).
_SEARCHES, _JUMPS, _SWEEPS = 150, 80, 8
_STRAYS = 0.2  # How many variables a jump is expected to give a state that its mode never showed.


def calls_for_crossing(n: int, p: int) -> bool:
    """Whether there are so many rows that the posterior splits into well-separated modes."""
    return n >= max(FEWEST_ROWS, 2 * p) and p <= MOST_COLUMNS


class CrossingChain(Chain):
    """A response chain that alternates its own sweeps with those of `kernels.crossing`.

    The moves need only cross-products, so they serve an imputed response too.
    """

    def __init__(self, chain: ResponseChain, tick: Tick) -> None:
        self._chain, self._tick, self._p = chain, tick, len(chain.state.neighbours)
        self._effort = min(30 / self._p, 1.5)
        self._modes, self._shares = np.zeros((self._p, 3, 0)), [1.0]

    @property
    def y(self) -> np.ndarray:
        return self._chain.y

    def effects(self, alpha: np.ndarray, trace: Trace) -> np.ndarray:
        return self._chain.effects(alpha, trace)

    def compile(self) -> None:
        """Compile or load both kernels, drawing nothing."""
        self._chain.compile()
        self._cross(empty_design(len(self.y)), np.zeros(0), 0, 1.0)

    def search(self, design: AugmentedDesign) -> None:
        """Find modes to jump to, by many runs of simulated annealing during the warm-up.

        The list stays fixed afterwards, so the chain is exact whatever modes it holds.
        """
        rng, modes, shares = self._chain.rng, [], [1.0]
        price = np.log(design.arrays.n) / 2  # About what a needless variable costs in log odds.
        for i in range(int(np.ceil(_SEARCHES * self._effort**2))):
            if i % 10 == 0:  # Move τ² and any imputed values too.
                self._chain.advance(design, 4, 1, 1)
            cooling = np.linspace(max(price - rng.uniform(1, 2.5), 0.5), 0, _COOLING + 1)
            boosts = np.pad(cooling, (0, _SETTLING - 1))
            original, knockoff = self._cross(design, boosts, 0, max(shares[-1], 0.05))
            modes.append([(1 - original - knockoff).clip(0), original, knockoff])
            shares.append(self._share(design))
        stray = _STRAYS / (2 * self._p)
        self._modes = np.ascontiguousarray((np.transpose(modes) + stray) / (1 + 3 * stray))
        self._shares = shares

    def advance(self, design: AugmentedDesign, discard: int, draws: int, sweeps: int) -> Trace:
        """As `ResponseChain.advance`, with a round of crossing moves before every few sweeps."""
        self._chain.advance(design, discard, 1, 1)
        self._round(design)
        rounds, rows = -(-sweeps // 10), []
        for _ in range(draws):
            chances = np.zeros((2, 1, self._p))
            for _ in range(rounds):
                chances[:, 0] += self._round(design) / rounds
                trace = self._chain.advance(design, 0, 1, -(-sweeps // rounds))
            rows.append(trace._replace(p_original=chances[0], p_knockoff=chances[1]))
        return Trace(*map(np.concatenate, zip(*rows, strict=True)))

    def _round(self, design: AugmentedDesign) -> np.ndarray:
        """Make one round of jumps and sweeps, and return the states' probabilities, (2, p)."""
        share = self._shares[self._chain.rng.integers(len(self._shares))]
        jumps = int(_JUMPS * min(self._effort, 1) ** 2) if self._modes.size else 0
        return self._cross(design, np.zeros(int(np.ceil(_SWEEPS * self._effort))), jumps, share)

    def _cross(
        self, design: AugmentedDesign, boosts: np.ndarray, jumps: int, share: float
    ) -> np.ndarray:
        chain, chances = self._chain, np.zeros((2, self._p))
        plan = crossing.Plan(boosts, self._modes, jumps, share)
        crossing.advance(
            design.arrays,
            chain.cross(design),
            chain.spec,
            chain.state,
            plan,
            chances[0],
            chances[1],
            chain.rng,
        )
        self._tick(0)
        return chances

    def _share(self, design: AugmentedDesign) -> float:
        """The current σ²/τ², from which the moves set their working prior."""
        state = self._chain.state
        tilde, sigma2 = state.coefficients[self._p :], state.scalars[0]["sigma2"]
        return float(sigma2 / (sigma2 + tilde @ design.arrays.noise @ tilde))
