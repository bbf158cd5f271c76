# yaml-language-server: $schema=../config/schema.json
# Question: what happens if the synapses onto interneurons learn too, by the same window as E→E
# synapses?
# Answer: Training raises the E→I weights from 15 to 19, because the interneurons fire just after
# the neurons that share an input. The interneurons' rate rises from 20 to 25 Hz and stays there.
# The assemblies form all the same, with weights that rise from 5 to 6.5.

experiments:
  example_plastic_e_to_i:
    simulation: {seeds: 1}
    projections:
      ie:
        rule:
          window:
            causal: [{amplitude: 0.03, tau_ms: 15}]
            acausal: [{amplitude: -0.0152, tau_ms: 30}]
          w_max: 30
    protocol:
      - {minutes: 5}
      - {minutes: 15, c_within: 0.1}
      - {minutes: 5}
