# pip install pre-commit && pre-commit install
# The hooks go through make, so that they use the pinned tools and agree with `make test`.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff and mypy
        entry: make lint
        language: system
        files: \.(py|ipynb|toml)$
        pass_filenames: false
      - id: notebooks
        name: notebooks are executed and match their twins
        entry: make check-notebooks
        language: system
        files: ^(notebooks/[0-9]|figures/)
        pass_filenames: false
