# Particle swarm, with inertia falling from 0.9 to 0.4
kind: pso
population: 50
inertia: 0.9
final_inertia: 0.4  # null keeps it constant
cognitive: 2.0
social: 2.0
constriction: 1.0
time_step: 1.0
velocity_limit: null
velocity_unit: absolute  # or box: the limit is a fraction of each variable's range
start_velocity: zero  # or random, within the limit
neighbourhood: global  # or ring, von_neumann
