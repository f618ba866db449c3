# Particle swarm whose best point is refined by simulated annealing
kind: hpso
population: 250
inertia: 0.9
final_inertia: 0.4  # null keeps it constant
cognitive: 2.0
social: 2.0
velocity_limit: 0.2  # a fraction of each variable's range, like step_size
annealing_steps: 20
step_size: 0.001
cooling: 0.94
