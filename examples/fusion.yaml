# yaml-language-server: $schema=../config/schema.json
# Question: Yang & Doiron 2025 (arXiv:2501.09296) find that a causal window keeps overlapping
# assemblies apart, where an acausal one fuses them past a critical overlap. We do not have their
# parameters, so this asks the same of our network, with a symmetric window as the acausal one.
# Answer: No, we find the opposite. With more overlap, the causal window strengthens the weights
# between the groups' own parts, and in theory fuses them within two hours, while the symmetric
# window weakens those weights at every overlap.

experiments:
  example_causal_window:
    network: &two
      groups:
        only left: {first: 0, size: 300}
        only right: {first: 1200, size: 300}
        left: {first: 0, size: 750}
        right: {first: 750, size: 750}
    protocol: &training [{minutes: 8, inputs: [{to: left, c: 0.1}, {to: right, c: 0.1}]}]

  # At 8 Hz the terms for single spikes cancel chance pairs, as the paper's two lobes do.
  example_acausal_window:
    network: *two
    excitatory_stdp:
      window:
        causal: [{amplitude: 0.004, tau_ms: 20}]
        acausal: [{amplitude: 0.004, tau_ms: 20}]
      per_pre_spike: -0.00065
      per_post_spike: -0.00065
    protocol: *training

sweeps:
  # The groups grow towards each other, until 900 of their 1,200 neurons are shared.
  example_fusion_causal: &overlap
    experiment: example_causal_window
    vary: &sizes
      network.groups.left.size: [750, 900, 1050, 1200]
      network.groups.right.size: [750, 900, 1050, 1200]
      network.groups.right.first: [750, 600, 450, 300]
    together: [[network.groups.left.size, network.groups.right.size, network.groups.right.first]]
    theories: [full]
    seeds: 1
  example_fusion_acausal: {<<: *overlap, experiment: example_acausal_window}

  # The same for two hours, in theory alone.
  example_fusion_causal_later: &later
    <<: *overlap
    vary: {<<: *sizes, protocol.0.minutes: [120]}
    seeds: 0
  example_fusion_acausal_later: {<<: *later, experiment: example_acausal_window}
