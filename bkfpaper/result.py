"""`Fit` and `Audit`: the posterior's answers, joined to their plots and files.

The plots and files are imported on first use, as Matplotlib is slow to load.
"""

from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

from bkfpaper.posterior.answers import Posterior
from bkfpaper.posterior.error_rates import ErrorRates

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Audit(ErrorRates):
    """The result of `bkfpaper.audit`: evidence from simulation, and not a theorem.

    Attributes
    ----------
    method
        The method that was audited.
    patterns
        The kinds of signal: none (the response is shuffled); a posterior draw of the real ones,
        less any whose probability is under one half; half of those; as many again; the same at
        0.7 of their size; with a quadratic bend added; and with each residual left in its own row,
        so that an unequal spread is kept.
    bfdr, active
        Each variable's running BFDR, and whether it was a signal: (pattern, simulation, variable).
    sets
        With groups, the error and the power of the sets in each simulation, on a grid of levels.
        The audit then counts sets, and a true one counts as 1/size towards the power.

    Examples
    --------
    The methods' examples continue from this one. A real audit needs more simulations.

    >>> import bkfpaper as bkf
    >>> X, y = bkf.load_prostate()
    >>> audit = bkf.audit(X, y, method="averaged", simulations=10, seed=0)
    >>> audit.bfdr.shape
    (7, 10, 6)
    """

    def plot(self, q: float = 0.1, **options: Any) -> "Figure":
        """The realised FDR and power against the nominal level, with two standard errors.

        It returns a matplotlib figure.
        See `~bkfpaper.output.plots.audit.plot_audit` for the options.

        Examples
        --------
        >>> figure = audit.plot(q=0.1, up_to=0.5)
        """
        from bkfpaper.output.plots.audit import plot_audit

        return plot_audit(self, q, **options)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Posterior):
    """The result of `bkfpaper.fit`.

    Wherever a method takes ``statistic``, it is an antisymmetric function of the arrays
    ``(beta, beta_tilde)`` that gives W entry by entry; the default is ``|β| - |β̃|``.

    Attributes
    ----------
    data
        X and y as they were analysed, after any coding and normal scores.
    settings
        The options, with the preset and the seed resolved.
    draws
        The posterior draws, by chain.
    graphs
        The graphs that the chains visited.
    knockoffs
        The posterior draws of X̃ that ``knockoff_draws`` asked for: (draw, row, variable).
    calibration
        The `Audit` that sets the cut, if ``calibrate`` asked for one.

    Examples
    --------
    The methods' examples continue from this one.

    >>> import bkfpaper as bkf
    >>> X, y = bkf.load_prostate()
    >>> fit = bkf.fit(X, y, method="averaged", seed=0)
    >>> fit.n_rows, fit.names
    (73, ['lcavol', 'lweight', 'age', 'lbph', 'lcp', 'pgg45'])
    """

    calibration: Audit | None

    def save(self, path: str | PathLike[str]) -> None:
        """Write the whole fit, X and y included, to exactly this path, for `bkfpaper.load`.

        The file is a versioned zip archive of JSON and NumPy arrays, with no pickle. A file
        already there is replaced only once the new one is complete.

        Examples
        --------
        >>> fit.save("prostate.bkf")
        """
        from bkfpaper.output import storage

        storage.save(self, path)

    def plot_selection(self, q: float = 0.1, **options: Any) -> "Figure":
        """The bounds in increasing order, with the running BFDR and the `cut` for q.

        It returns a matplotlib figure.
        See `~bkfpaper.output.plots.plot_selection` for the options.

        Examples
        --------
        >>> figure = fit.plot_selection(q=0.1, top=4)
        >>> figure.savefig("selection.png")
        """
        from bkfpaper.output import plots

        return plots.plot_selection(self, q, **options)

    def plot_sets(self, q: float = 0.1, **options: Any) -> "Figure":
        """The sets of `select_sets`: their members, bounds and sizes, and their groups' sizes.

        It returns a matplotlib figure.
        See `~bkfpaper.output.plots.plot_sets` for the options.

        Examples
        --------
        >>> figure = fit.plot_sets(q=0.2)
        """
        from bkfpaper.output import plots

        return plots.plot_sets(self, q, **options)

    def plot_statistics(self, q: float = 0.1, **options: Any) -> "Figure":
        """The posterior of each W.

        It returns a matplotlib figure.
        See `~bkfpaper.output.plots.plot_statistics` for the options.

        Examples
        --------
        >>> figure = fit.plot_statistics(q=0.1, top=3)
        """
        from bkfpaper.output import plots

        return plots.plot_statistics(self, q, **options)

    def plot_graph(self, q: float = 0.1, **options: Any) -> "Figure":
        """The median graph of the covariates, with the selected ones marked.

        It returns a matplotlib figure.
        See `~bkfpaper.output.plots.plot_graph` for the options.

        Examples
        --------
        >>> figure = fit.plot_graph(q=0.1)
        """
        from bkfpaper.output import plots

        return plots.plot_graph(self, q, **options)

    def plot_trace(self, q: float = 0.1, **options: Any) -> "Figure":
        """The chains, draw by draw.

        It returns a matplotlib figure.
        See `~bkfpaper.output.plots.plot_trace` for the options.

        Examples
        --------
        >>> figure = fit.plot_trace(variables=["lweight"])
        """
        from bkfpaper.output import plots

        return plots.plot_trace(self, q, **options)

    def _repr_html_(self) -> str:
        from bkfpaper.output._html import fit_html

        return fit_html(self)


def load(path: str | PathLike[str]) -> Fit:
    """Read a fit that `Fit.save` wrote, with this or any earlier version of bkfpaper.

    Returns
    -------
    Fit
        The fit as it was saved, with its data, draws and any calibration.

    Raises
    ------
    ValueError
        If the file is not a saved fit, is damaged, is in a newer format, or would unpack to more
        than ten times its size plus 17 MB.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> X, y = bkf.load_prostate()
    >>> fit = bkf.fit(X, y, method="averaged", draws=100, seed=0)
    >>> fit.save("prostate.bkf")
    >>> bkf.load("prostate.bkf").summary().equals(fit.summary())
    True
    """
    from bkfpaper.output import storage

    stored = storage.read(path)
    audit = None if stored.calibration is None else Audit(**vars(stored.calibration))
    parts: dict[str, Any] = vars(stored) | {"calibration": audit}
    return Fit(**parts)
