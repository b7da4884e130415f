"""From a table to series that are fit to be lagged, and a record of what was done.

panel -> degenerate -> transforms -> automatic -> series, as `cleaning` orders them

`automatic` is prepare="auto": scale, spikes, levels and background (with its candidates), all on
the regressions of `timeline`. `record` says what it did. `rows` and `stationarity` warn.
"""
