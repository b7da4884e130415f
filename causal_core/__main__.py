"""`python -m causal_core` is the `causal-core` command."""

from causal_core.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
