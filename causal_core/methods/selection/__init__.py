"""The default method: each link is tested given the few terms that best explain its target.

search.py finds those conditioning sets and averages the evidence over them, discounts.py corrects
the evidence where the test's assumptions fail, background.py builds the conditions that are not
links, and scoring.py puts them together. Notebook 11 derives it all.
"""
