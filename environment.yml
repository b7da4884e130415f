# For conda and Binder:  conda env create -f environment.yml
name: causal-core
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - charset-normalizer
  - ipykernel
  - joblib
  - jupyterlab
  - jupytext
  - matplotlib
  - nbformat
  - networkx
  - numba
  - numpy
  - openpyxl
  - pandas
  - papermill
  - pillow
  - pyyaml
  - scikit-learn
  - scipy
  - threadpoolctl
  - tqdm
  - pip
  - pip:
      - -e .
