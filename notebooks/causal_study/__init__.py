"""The experiments behind the notebooks, and what runs and shows them.

paper/        the paper's tables, sweeps, ledger of claims and diagrams
benchmarks/   other processes, the peers, outside data and speed
running/      experiments in units, their store, and papermill
"""
