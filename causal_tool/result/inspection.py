"""How a table was read, in words: what `causal-core inspect` prints."""

from collections import defaultdict

from causal_tool.reading.reader import Table, as_frame
from causal_tool.runtime.messages import a_few
from causal_tool.runtime.remedy import Spelling, printable

ROWS_SHOWN = 5
COLUMNS_SHOWN = 8
KINDS = ("time", "subject", "trial", "series", "variable", "left out")


def reading_as_text(table: Table, spelling: Spelling) -> str:
    """The summary, the first rows, the role of each column, and the notes and warnings."""
    head = as_frame(table).iloc[:ROWS_SHOWN].to_string(max_cols=COLUMNS_SHOWN)
    columns = defaultdict(list)
    for name, role in table.roles.items():
        columns[role].append(name)
    roles = [
        f"{role.kind:<9} {a_few(columns[role], 70)}: {role.reason}"
        for role in sorted(columns, key=lambda role: KINDS.index(role.kind))
    ]
    remarks = [note.spelt(spelling) for note in table.report.notes]
    remarks += [f"Warning: {caution.spelt(spelling)}" for caution in table.report.cautions]
    return "\n".join([table.describe(), "", printable(head), "", *roles, "", *remarks]).strip()
