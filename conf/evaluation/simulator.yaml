# For costly programs: guarded calls in private folders, logged, and spread over the cores
defaults: [direct, _self_]
on_error: worst
folder: private
log: true
placement: auto
