# Bat algorithm
kind: ba
population: 20
loudness: 1.0
loudness_decay: 0.97
pulse_rate: 1.0
pulse_growth: 0.1
frequency: 2.0  # the highest; the lowest is 0
step_size: 0.1
step_unit: box  # a fraction of each variable's range; or absolute, as in the author's program
