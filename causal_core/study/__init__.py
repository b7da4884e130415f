"""The simulation study and the machinery of the notebooks. Nothing beneath imports it."""
