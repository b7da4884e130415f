"""What a run needs around its mathematics: memory, workers, progress and messages."""
