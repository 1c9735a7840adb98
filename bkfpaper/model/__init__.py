"""The model and its samplers: priors, the graph chain, knockoff designs and response chains."""
