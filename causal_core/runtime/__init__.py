"""What long work needs: a check of memory, a progress bar, and more cores."""
