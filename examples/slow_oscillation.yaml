# yaml-language-server: $schema=../config/schema.json
# Question: what does a slow oscillation between up and down states do to a trained memory?
# Answer: It strengthens all synapses nearly alike, so the memory stays. In 15 minutes at the
# largest amplitude, 0.8, the weights within assemblies rise from 8.6 to 9.3, and those between them
# from 5.3 to 5.9. Their difference grows by 0.1, which is about as much as it does at rest.

experiments:
  example_up_and_down:
    start_from: example_old_memory # in overwrite.yaml
    protocol:
      - minutes: 15
        inputs: [{to: exc, mu: 0.4, wave: {shape: square, hz: 1}}]

sweeps:
  example_slow_oscillation:
    experiment: example_up_and_down
    vary: {protocol.0.inputs.0.mu: [0, 0.4, 0.8]}
    theories: [full]
    seeds: 1
