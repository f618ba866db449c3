# An optimiser of mealpy: `swarm list mealpy`
kind: mealpy
method: OriginalSMA
population: null  # the method's own
options: {}
