"""From a table to windows that are fit to be analysed, and a `record` of what was done.

1. `study` puts the table on its clock as `series`. `cleaning` leaves out the degenerate columns,
   and applies the user's `transforms`. `rows` says if enough is left.
2. `automatic` mends `scale`, `spikes`, `levels` and `background`, all by the regressions of
   `timeline`. Unless it is asked to mend, it warns. `diagnosis` warns of what it cannot mend.
3. `series` cuts the windows.
"""
