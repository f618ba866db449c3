# Your own swarm.Problem, or a function that returns one: problem.source=FILE.py:NAME
kind: custom
source: null
files: []
