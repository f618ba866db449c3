# An optimiser of SciPy: `swarm list scipy`
kind: scipy
method: differential_evolution
options: {}
