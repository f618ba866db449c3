# Active CMA-ES, restarted with large and small populations in turn (BIPOP)
kind: bipop
population: null  # lambda before any restart; null is 4 + 3 ln(dimension)
step_size: 0.2  # sigma at a start, as a fraction of each variable's range
