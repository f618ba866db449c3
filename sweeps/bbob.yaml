# swarm sweep study=bbob
description: The whole field on the 24 BBOB functions in 5 variables, at 5,050 evaluations and 10 runs each. Needs the bbob extra.
common:
  algorithm: ueps,pso,portfolio,memetic,aeo,ba,bipop,cmaes,css,de,ga_tournament,gpeaae,g_qpso,gwo,hho,hpo,hpso,lshade,mfo,weo,woa
  algorithm.woa.form: paper
  problem: bbob
  problem.function: range(1,25)
  problem.dimension: 5
  problem.instance: 1
  budget: 5050
  runs: 10
