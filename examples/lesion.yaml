# yaml-language-server: $schema=../config/schema.json
# Question: does a trained assembly heal, if the synapses from one part of it onto the rest are
# weakened?
# Answer: Not by itself. At a weight of 2, the weakened synapses are below the threshold for
# potentiation, so in 15 minutes of rest they fall further, to 1.8. Another 15 minutes of training
# bring them to 4.7, but the intact ones grow more, from 8.7 to about 13, so the gap remains.

experiments:
  example_lesion:
    start_from: example_old_memory # in overwrite.yaml
    simulation: {seeds: 1}
    network:
      groups:
        hit: {first: 0, size: 200}
        spared: {first: 200, size: 300}
    protocol:
      - minutes: 15
        weights: [{pre: spared, post: hit, set: 2}]
      - {minutes: 15, c_within: 0.2}
