# CMA-ES, restarted with twice the population each time it stalls (IPOP)
kind: cmaes
population: 12  # lambda before any restart
step_size: 0.3  # sigma at each start, as a fraction of each variable's range
