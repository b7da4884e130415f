"""A discovered network, and what is done with it: pictures, files, stability, groups."""
