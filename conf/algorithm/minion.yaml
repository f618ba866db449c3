# An optimiser of minionpy: `swarm list minion`
kind: minion
method: LSRTDE
population: null  # the method's own
options: {}
