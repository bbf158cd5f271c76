# yaml-language-server: $schema=../config/schema.json
# Question: which synapses grow in a network with hubs? Here 30 of 300 neurons have about four times
# as many connections as the rest, and all synapses start equal and follow the same rule.
# Answer: Those that have no synapse in the opposite direction. Such one-way synapses grow by 0.52
# between ordinary neurons, by 0.71 onto hubs, by 0.88 from hubs and by 1.53 between hubs. The
# theory of single synapses gives 0.50, 0.67, 0.85 and 1.34. Reciprocal synapses depress each other,
# and change by only −0.24 to +0.10. Most synapses of a hub are reciprocal. So although one-way
# synapses grow most between hubs, the mean over all synapses grows fastest between ordinary
# neurons.

experiments:
  example_synapses_hubs:
    simulation: {seeds: 1}
    recording: {interval_minutes: 2}
    drive: {mu: 0.8}
    network: {n_exc: 270, n_inh: 0, assemblies: 1, p_ee: 0.1, epsilon: 0.03}
    populations:
      hubs: {size: 30}
    projections:
      ee: &plastic
        w: 5
        rule:
          window:
            causal: [{amplitude: 0.005, tau_ms: 15}]
            acausal: [{amplitude: -0.002525, tau_ms: 30}]
          w_max: 15
      to_hubs: {<<: *plastic, pre: exc, post: hubs, p: 0.6}
      from_hubs: {<<: *plastic, pre: hubs, post: exc, p: 0.6}
      among_hubs: {<<: *plastic, pre: hubs, post: hubs, p: 0.9}
    protocol:
      - {minutes: 200}
