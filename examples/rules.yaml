# yaml-language-server: $schema=../config/schema.json
# Question: which rules form assemblies under the paper's training, and which keep them?
# Answer: All three form assemblies. The additive and the triplet rule reinforce them, while under
# even a weak dependence on the weight they lose half of their lead in 15 minutes.

experiments:
  example_additive_rule:
    simulation: &once {seeds: 1}
    protocol: &training [{minutes: 2}, {minutes: 20, c_within: 0.1}, {minutes: 15}]

  # The bias balances the window at the initial weight, where depression has the factor (5/15)^0.1
  # and potentiation (10/15)^0.1.
  example_weight_dependent_rule:
    excitatory_stdp: {weight_exponent: 0.1, depression_bias: 0.083}
    simulation: *once
    protocol: *training

  # At 8 Hz, triplets give about half of the potentiation. The depression is set with the theory,
  # so that the weights hardly move at rest.
  example_triplet_rule:
    excitatory_stdp:
      window:
        causal: [{amplitude: 0.015, tau_ms: 15}]
        acausal: [{amplitude: -0.01432, tau_ms: 30}]
      triplet: {a3_plus: 0.015}
    simulation: *once
    protocol: *training
