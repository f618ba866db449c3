# swarm sweep study=pressure_vessel
description: Every runnable row of the published table, with PSO, portfolio and memetic, on both vessels at one budget.
common:
  algorithm: ueps,pso,portfolio,memetic,aeo,ba,css,ga_tournament,gpeaae,g_qpso,gwo,hho,hpo,hpso,mfo,weo,woa
  algorithm.levy_scale: 1  # as in the program of HHO's authors; their paper's 0.01 does far worse here
  algorithm.woa.form: paper,program  # WOA's equations, and its authors' far weaker program
  budget: 5050
  runs: 30
blocks:
  - problem: pressure_vessel
  - problem: pressure_vessel_grid
