# yaml-language-server: $schema=../config/schema.json
# Question: how long may the axonal delay be before the paper's training stops forming assemblies?
# Answer: About 1.4 ms, in spikes and in theory. Shared input makes neurons fire together, and a
# delay moves those pairs to the depressing side of the window.

experiments:
  example_delayed_training:
    protocol: [{minutes: 6, c_within: 0.1}]

sweeps:
  example_delay:
    experiment: example_delayed_training
    vary: {synapses.delay_exc_ms: [0, 0.5, 1, 1.5, 2, 3]}
    theories: [paper, full]
    seeds: 1
