# What would more money buy? The five programmes, their costs and their bounds are those of `country`.
#   tbcompile allocate benchmarks/programmes.yaml --draws 200 --seed 1 --plot frontier.png
extends: country
name: programmes
allocation:
  incremental: true   # on top of what routine care costs in the baseline
  budget: [2e6, 5e6, 1e7, 2e7, 5e7, 1e8, 2e8, 4e8, 7e8, 1e9]
