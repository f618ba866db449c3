# swarm sweep study=engineering
description: The whole field on six engineering problems, at 5,050 evaluations and 30 runs each.
common:
  algorithm: ueps,pso,portfolio,memetic,aeo,ba,css,de,ga_tournament,gpeaae,g_qpso,gwo,hho,hpo,hpso,lshade,mfo,weo,woa
  algorithm.woa.form: paper
  problem: spring,welded_beam,speed_reducer,three_bar_truss,gear_train,cantilever_beam
  algorithm.levy_scale: 1  # as in the program of HHO's authors; their paper's 0.01 does far worse here
  budget: 5050
  runs: 30
