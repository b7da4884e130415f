"""From a file or a frame to a table of numbers, with its time and its trials.

1. Cells: `files` reads each format, `text` splits plain text, and `rows` finds header and data.
2. Columns: `sources` gathers them, turned if asked, and `numbers` and `dates` parse them.
3. Roles: `layout` gives each column one, on the evidence that `times` and `labels` weigh.
   `repeats` picks the rows, and `doubts` says what the layout leaves open.
4. `reader` applies that layout.
"""
