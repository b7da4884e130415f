"""The simulator, and the names under which the notebooks' helpers can also be imported.

The experiments themselves are the package `causal_study`, beside the notebooks.
"""
