"""Our methods on other processes and on outside data, beside the peers, and against the clock."""
