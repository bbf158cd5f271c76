"""docs/model.md in plain NumPy, one step at a time, with dense matrices W[post, pre].

It shares no code with the kernel. It is told the kernel's noise, spikes and last voltage, because
the upswing of a spike would magnify any rounding, and says what each next voltage should be.
"""

import numpy as np


class Rule:
    """A sum of the terms in "Plasticity". A side is a list of (amplitude, tau_ms)."""

    def __init__(self, causal, acausal, bounds, per_pre=0, per_post=0, exponent=0, triplet=None):
        self.sides, self.constants = (causal, acausal), (per_post, per_pre)
        self.bounds, self.exponent = bounds, exponent
        self.triplets = triplet or ((0, 1), (0, 1))  # (amplitude, tau_ms) at post and at pre
        self.traces = {}  # x(τ) by end and τ, without the spikes of this step

    def trace(self, end, tau_ms):
        return self.traces.get((end, tau_ms), 0)

    def amplitudes(self, side):
        """Of the pairs at a postsynaptic spike (side 0) or at an arrival (side 1)."""
        terms, (a3, tau_ms) = self.sides[side], self.triplets[side]
        own = self.trace(("post", "pre")[side], tau_ms)
        return terms + ([(a3 * own, terms[0][1])] if a3 else [])

    def changed(self, w, terms):
        share = w / self.bounds[1] if self.exponent else 0.5
        up, down = (1 - share) ** self.exponent, share**self.exponent
        return np.clip(w + sum(np.where(x > 0, up, down) * x for x in terms), *self.bounds)

    def at_post_spike(self, w):
        pairs = [a * self.trace("pre", tau_ms) for a, tau_ms in self.amplitudes(0)]
        return self.changed(w, [*pairs, self.constants[0]])

    def at_arrival(self, w, fired):
        pairs = [a * self.trace("post", tau_ms) for a, tau_ms in self.amplitudes(1)]
        together = [a / 2 * fired for side in (0, 1) for a, _ in self.amplitudes(side)]
        return self.changed(w, [*pairs, *together, self.constants[1]])

    def remember(self, fired, arrived, dt):
        for tau_ms in {tau for terms in (*self.sides, self.triplets) for _, tau in terms}:
            for end, spikes in (("post", fired), ("pre", arrived)):
                self.traces[end, tau_ms] = (self.trace(end, tau_ms) + spikes) * np.exp(-dt / tau_ms)


def excitatory_rule(keys):
    f_minus = (1 + keys.depression_bias) * keys.f_plus * keys.tau_plus_ms / keys.tau_minus_ms
    sides = [(keys.f_plus, keys.tau_plus_ms)], [(-f_minus, keys.tau_minus_ms)]
    if keys.window:
        sides = ([(term.amplitude, term.tau_ms) for term in side] for _, side in keys.window)
    t = keys.triplet
    triplet = (t.a3_plus, t.tau_y_ms), (-t.a3_minus, t.tau_x_ms)
    constants = keys.per_pre_spike, keys.per_post_spike
    return Rule(*sides, (0, keys.w_max), *constants, keys.weight_exponent, triplet)


def inhibitory_rule(keys):
    side, per_pre = [(keys.f, keys.tau_ms)], -2 * keys.f * keys.tau_ms / 1000 * keys.target_rate_hz
    return Rule(side, side, (keys.w_max, 0), per_pre)


class Reference:
    def __init__(self, model, exists, w, v):
        self.exists, self.w, self.rules = exists, w, {}
        self.is_exc = np.arange(len(w)) < model.network.n_exc
        self.start_neurons(v)
        self.start_rule("excitatory", model)
        self.start_rule("inhibitory", model)

    def start_neurons(self, v):
        self.v, self.held, self.spikes = v, np.zeros(v.size), {}
        self.current = {"exc": np.zeros(v.size), "inh": np.zeros(v.size)}  # in units of ε

    def start_rule(self, name, model):
        make = {"excitatory": excitatory_rule, "inhibitory": inhibitory_rule}[name]
        self.rules[name] = make(getattr(model, f"{name}_stdp"))

    def next_voltage(self, model, mu, noise):
        """Steps 1 and 2. Also returns the exponential term, which the kernel approximates."""
        cell, net, dt = model.neuron, model.network, model.simulation.dt_ms
        charge = dt * (model.drive.mu + mu + cell.g_leak * (cell.v_leak - self.v))
        charge += (
            cell.g_leak
            * model.drive.sigma
            * noise
            * np.sqrt(2 * cell.capacitance / cell.g_leak * dt)
        )
        for source, current in self.current.items():
            tau = getattr(model.synapses, f"tau_{source}_ms")
            charge += net.assemblies / (net.n_exc * net.p_ee) * current * tau * -np.expm1(-dt / tau)
            current *= np.exp(-dt / tau)
        upswing = np.exp((self.v - cell.v_soft_threshold) / cell.slope)
        upswing *= dt * cell.g_leak * cell.slope / cell.capacitance * (self.held <= 0)
        v = np.where(self.held > 0, cell.v_reset, self.v + charge / cell.capacitance + upswing)
        return v, upswing

    def fire(self, model, frozen, step, v, fired):
        """Steps 3 to 5."""
        dt, exc = model.simulation.dt_ms, self.is_exc
        self.v, self.spikes[step] = np.where(fired, model.neuron.v_reset, v), fired
        self.held = np.where(fired, round(model.neuron.refractory_ms / dt), self.held - 1)
        for source, name, own in (("exc", "excitatory", exc), ("inh", "inhibitory", ~exc)):
            sent = step - round(getattr(model.synapses, f"delay_{source}_ms") / dt)
            arrived, rule = own & self.spikes.get(sent, False), self.rules[name]
            learns = self.exists & np.outer(exc, own) & (name not in frozen)
            plastic = np.where(learns, self.w, 0)
            if fired.any():
                plastic = np.where(fired[:, None], rule.at_post_spike(plastic), plastic)
            self.current[source] += np.where(learns, plastic, self.w) @ arrived
            if arrived.any():
                plastic = np.where(arrived, rule.at_arrival(plastic, fired[:, None]), plastic)
            self.w = np.where(learns, plastic, self.w)
            rule.remember(fired[:, None], arrived, dt)
