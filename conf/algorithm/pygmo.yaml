# An optimiser of pygmo: `swarm list pygmo`
kind: pygmo
method: sade
population: 50
options: {}
