"""The model and its fast sampler. `bkfpaper.reference` is the plain version, to be read first.

A fit alternates between two chains, which `sampler` joins:

- a model of the covariates (`covariates`) draws the graph and Ω, and so the knockoffs' law;
- the regression's chain (`chains`, `families`) draws the states, the coefficients and σ².

Between them, a method (`methods`) turns each law into an augmented design (`augmented`). The inner
loops are in `kernels`.
"""
