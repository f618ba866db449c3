# Whale optimisation algorithm
kind: woa
population: 30
spiral: 1.0
form: program  # the authors' program; or paper, its equations, which are far stronger on the vessel
