"""From a table to series that are fit to be lagged, and a record of what was done.

panel -> degenerate -> transforms -> rows, stationarity
"""
