"""The paper's own study: its tables, its sweeps, its claims and its diagrams."""
