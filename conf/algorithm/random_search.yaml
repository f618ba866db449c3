# Uniform random points: the baseline for any other method
kind: random_search
population: 50
