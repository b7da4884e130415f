"""The default method. Notebook 11 derives it, and `causal_tool/constants.py` holds its constants.

Each prepared series is

    its own past + a few lagged sources + a few same-time neighbours + hidden factors + noise.

design (terms) -> target (regression, fitting, head_start, search, corrections) -> passes (keeping,
tally) -> lagged_links (shocks, factors) -> same_time -> neighbours -> weights (p_values, hubs) ->
diagnosis (curvature). `scoring` puts them together, and `depth` chooses the lags. The nonlinear
method takes the same path, with bends, products, huber and shapes.
"""
