# Each island receives from one other, drawn afresh at each exchange
defaults: [ring, _self_]
kind: random
