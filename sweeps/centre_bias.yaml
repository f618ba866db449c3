# swarm sweep study=centre_bias
description: Which methods look good only because the optimum is at the origin? Each function, as usual and shifted.
common:
  algorithm: ueps,pso,aeo,ba,css,de,evo,g_qpso,ga,gpeaae,gwo,hho,hpo,hpso,lshade,mfo,weo,woa
  algorithm.woa.form: paper
  problem: sphere,rastrigin,ackley
  problem.dimension: 10
  problem.shift: null,1
  budget: 5050
  runs: 30
