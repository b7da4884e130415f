"""From the file or the arrays that a researcher has to series that can be lagged.

files -> layout -> sources -> numbers, dates -> time_column, trials -> reader    (what is there)
clock -> panel -> degenerate, transforms, trends                                 (what is usable)
"""
