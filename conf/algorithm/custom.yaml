# Your own function or swarm.Algorithm: algorithm.source=FILE.py:NAME
kind: custom
source: null
files: []
