"""The sizes of the effects on the response, and the residuals that they leave."""

from functools import cached_property

import numpy as np
import pandas as pd

from bkfpaper.inputs.adjusters import without_adjusters
from bkfpaper.posterior.answers.base import SampledPosterior


class EffectAnswers(SampledPosterior):
    """The members of `bkfpaper.Fit` that describe the regression coefficients."""

    def effects(self) -> pd.DataFrame:
        """Posterior draws of α in the data's units; for several classes, of its norm.

        Returns
        -------
        pandas.DataFrame
            A row for each draw, and a column for each variable.

        Examples
        --------
        >>> fit.effects()["lcavol"].quantile([0.05, 0.95]).round(2).tolist()
        [0.3, 0.61]
        """
        effect = self.draws.effect
        return self._pooled(np.linalg.norm(effect, axis=3) if effect.ndim == 4 else effect)

    def class_effects(self) -> pd.DataFrame:
        """For a multinomial response, the posterior mean effect on each class's utility.

        A variable's effects sum to zero over the classes, since only differences matter.

        Returns
        -------
        pandas.DataFrame
            A row for each variable, and a column for each class.

        Examples
        --------
        >>> import pandas as pd
        >>> thirds = pd.qcut(y, 3, labels=["low", "middle", "high"])
        >>> classes = bkf.fit(X, thirds, family="multinomial", seed=0)
        >>> classes.class_effects().loc["lcavol", ["low", "high"]].round(1).to_dict()
        {'low': -0.4, 'high': 0.4}
        """
        if not self._family.by_class:
            raise ValueError(f"A fit of family {self.family!r} has one effect: see summary().")
        means = self.draws.effect.mean(axis=(0, 1))
        return pd.DataFrame(means, index=self._index, columns=self.data.classes)

    def adjuster_effects(self) -> pd.DataFrame:
        """Each adjuster's posterior mean effect, in the data's units, and a 95% interval.

        For a multinomial response there is a column of means for each class instead.

        Returns
        -------
        pandas.DataFrame
            ``effect``, ``effect_low`` and ``effect_high`` for each adjuster; empty without any.

        Examples
        --------
        >>> adjusted = bkf.fit(X, y, adjust=["lweight"], method="averaged", seed=0)
        >>> adjusted.adjuster_effects().round(2)
                 effect  effect_low  effect_high
        lweight    0.35        0.15         0.52
        """
        draws, names = self._adjuster_effects, self.data.adjusters and self.data.adjusters.names
        columns = ["effect", "effect_low", "effect_high"]
        if draws is None:
            return pd.DataFrame(columns=columns, dtype=float)
        index = pd.Index(names, tupleize_cols=False)
        if self._family.by_class:
            return pd.DataFrame(draws.mean(axis=0), index, self.data.classes)
        values = np.column_stack([draws.mean(axis=0), *np.quantile(draws, [0.025, 0.975], axis=0)])
        return pd.DataFrame(values, index, columns)

    @property
    def residuals(self) -> np.ndarray:
        """y less its posterior mean, for a Gaussian response."""
        if not self._family.is_seen:
            raise AttributeError(f"A fit of family {self.family!r} has no residuals.")
        residuals = self.data.y - self.data.X @ self.draws.effect.mean(axis=(0, 1))
        return without_adjusters(residuals, self.data.adjusters and self.data.adjusters.values)

    @cached_property
    def _effect_columns(self) -> dict[str, np.ndarray]:
        """Each effect's posterior mean and the ends of its 95% interval, as columns of a table."""
        effects = self.effects().to_numpy()
        low, high = np.quantile(effects, [0.025, 0.975], axis=0)
        return {"effect": effects.mean(axis=0), "effect_low": low, "effect_high": high}
