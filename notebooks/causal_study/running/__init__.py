"""How things are run: long experiments and their store, and notebooks through papermill."""
