# Every key and its default. docs/configuration.md says what each one means.
defaults:
  - _self_
  - algorithm: ueps
  - problem: pressure_vessel
  - constraints: feasibility
  - islands: none
  - evaluation: direct
  - cluster: local

# What decides a run's result
budget: 5050
budget_per_dimension: null  # in place of budget
target: null  # a run stops once it has a feasible value this good
generator: sfc64
problem:
  bounds: null
  optimum: null

# Which runs a sweep has
seed: 0
runs: 30
zip: null
samples: null
sampler: sobol
sample_seed: 0

# How the sweep is carried out
output: null
dry_run: false
time_limit: null
fail_fast: false
retry_failed: false
trial_seconds: 5
checkpoint_seconds: 30

# For `swarm tune` alone; see docs/tuning.md
tune:
  runs: 10000  # in all, the confirmation included
  goal: final  # or success, anytime
  tolerance: 1.0e-3  # a success ends within this fraction of the optimum
  confirm: null  # fresh seeds for each finalist; null spends a fifth of tune.runs on them, up to 1,000 seeds
