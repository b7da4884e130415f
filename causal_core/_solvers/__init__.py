"""Compiled loops: Glasso's solvers, the growth of filtering graphs, and the kernels' cache."""
