"""Plumbing: compiled kernels, Glasso's solver, memory, workers, progress, messages and Ctrl-C."""
