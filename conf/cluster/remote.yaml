# A running Ray cluster, at cluster.address or RAY_ADDRESS
kind: remote
address: null
max_waiting: 1000  # the most tasks to queue, as the demand that an autoscaler sees
task_cpus: 1
task_memory: null  # bytes
task_resources: {}
