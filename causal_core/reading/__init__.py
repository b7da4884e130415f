"""From a file or a frame to a table of numbers, with its time and its trials.

files (text, workbook) -> layout -> sources -> numbers, dates -> time_column, trials -> reader
"""
