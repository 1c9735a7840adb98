"""What is computed from the draws: selections, sets, diagnostics and error rates.

``answers/`` has the members of `bkfpaper.Fit`. They rest on the plain functions of the other files:
``selection.py`` (from the bounds to a selection), ``thresholds.py`` (knockoff+ and e-values),
``sets.py`` (sets of correlated variables), ``diagnostics.py`` (convergence), ``plain_effects.py``
(a classical check on the selection) and ``error_rates.py`` (the results of an audit).
"""
