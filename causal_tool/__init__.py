"""From a user's table to a network. Users reach it through `import causal_core as cc`.

Data flows one way: reading/, preparing/, methods/, result/. `discovery.py` leads it through them.
"""
