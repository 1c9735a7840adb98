"""Analyse many responses on the few designs that a fit kept, as the audit does."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import sparse

from bkfpaper.inputs.clusters import Tree
from bkfpaper.model.augmented import AugmentedDesign
from bkfpaper.model.kernels.types import Trace
from bkfpaper.model.methods import Schedule, get_method
from bkfpaper.model.problem import Problem
from bkfpaper.model.sampler import replay
from bkfpaper.model.sets import Evidence, weigh
from bkfpaper.model.settings import Settings
from bkfpaper.model.threads import Runner, Tick

GRAM_UP_TO = 4000  # The most variables for which Z'Z is formed. It then takes 256 MB.
_JOINT_DRAWS = 25  # From each design, where sets are counted.
# Responses in one task. It is fixed, so that no result depends on the number of threads.
_TOGETHER = 27


class Reanalysis:
    """One response with a random stream of its own, and what its draws have shown so far."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self.rng = problem, rng
        self.draws = 1 if problem.tree is None else _JOINT_DRAWS
        self._chances, self._designs = np.zeros((2, len(problem.x_scale))), 0
        self._coefficients: list[sparse.csr_array] = []

    def add(self, trace: Trace) -> None:
        """Count the draws that were made on one design."""
        self._chances += trace.p_original.mean(axis=0), trace.p_knockoff.mean(axis=0)
        self._designs += 1
        if self.problem.tree is not None:
            self._shape = trace.coefficients.shape[1:]
            self._coefficients.append(sparse.csr_array(trace.coefficients.reshape(self.draws, -1)))

    def evidence(self) -> Evidence:
        """Each variable's probabilities of being in as itself and as its knockoff."""
        return Evidence(*self._chances / self._designs)

    def evidence_of_sets(self, tree: Tree) -> Evidence:
        """The same for each node of the tree."""
        coefficients = sparse.vstack(self._coefficients).toarray().reshape(-1, *self._shape)
        beta, tilde = np.split(coefficients, 2, axis=1)
        return weigh(tree, beta, tilde, self.evidence())


def analyse(
    responses: list[Reanalysis],
    designs: Sequence[AugmentedDesign],
    settings: Settings,
    runner: Runner,
) -> None:
    """Run the method on each response and each design. The bar gets a step for each such pair.

    The averaged method starts a new chain on each design, so all the responses can visit one design
    before the next. Its Z'Z is then formed once, and at most two are in memory. A latent chain
    carries on from design to design, and missing cells make each response's designs its own, so
    those analyses take a response at a time.
    """
    problem, method = responses[0].problem, get_method(settings.method)
    p = len(problem.x_scale)
    ratio = settings.chains * settings.draws / method.draws_per_design(p) / len(designs)
    schedule = method.schedule_of_audit(settings.warmup, settings.crossing, ratio)
    schedule = schedule._replace(sweeps=-(-schedule.sweeps // responses[0].draws))
    shared = settings, schedule, runner.tick
    if problem.incomplete is not None:
        designs = [design._replace(law=design.law.with_roots()) for design in designs]
    if problem.incomplete is not None or not method.has_real_knockoffs:
        runner.run(partial(_on_every_design, response, designs, *shared) for response in responses)
        return

    groups = runner.run(
        partial(_Group, responses[k : k + _TOGETHER], *shared)
        for k in range(0, len(responses), _TOGETHER)
    )
    for chain in range(settings.chains):  # The order is that of `replay`.
        for design in designs[chain :: settings.chains]:
            # Where every row is imputed in each sweep, Z'Z would save no pass over Z.
            ready = design if p > GRAM_UP_TO or problem.family.has_classes else design.with_gram()
            runner.run(partial(group.visit, ready) for group in groups)


def _on_every_design(
    response: Reanalysis,
    designs: Sequence[AugmentedDesign],
    settings: Settings,
    schedule: Schedule,
    tick: Tick,
) -> None:
    problem, rng, draws = response.problem, response.rng, response.draws
    for batch in replay(problem, settings, schedule, designs, settings.chains, rng, tick, draws):
        response.add(batch.trace)
        tick(1)


class _Group:
    """Some responses whose cross-products with a design are formed in one matrix product."""

    def __init__(
        self, responses: list[Reanalysis], settings: Settings, schedule: Schedule, tick: Tick
    ) -> None:
        problem, method = responses[0].problem, get_method(settings.method)
        self._responses, self._tick = responses, tick
        self._methods = [
            method(x.problem, settings.prior, schedule, x.rng, tick) for x in responses
        ]
        self._Y = None  # A partly hidden response changes as its chain runs, so it has no column.
        if problem.family.is_seen:
            self._Y = np.array([response.problem.outcome.y for response in responses]).T
            self._XY = problem.covariates.X.T @ self._Y

    def visit(self, design: AugmentedDesign) -> None:
        """Analyse each response on this design."""
        crosses = [None] * len(self._responses)
        if self._Y is not None and not design.arrays.by_rows:
            crosses = list(design.cross(self._Y, self._XY).T.copy())
        for response, method, cross in zip(self._responses, self._methods, crosses, strict=True):
            for batch in method.run([design._replace(known_cross=cross)], [response.draws]):
                response.add(batch.trace)
            self._tick(1)
