"""The excitatory rule, as the terms that simulator and theory both read."""

from stdp_assemblies.config.schema import ExcitatoryStdp, Exponential, Window


def f_minus(rule: ExcitatoryStdp) -> float:
    return (1 + rule.depression_bias) * rule.f_plus * rule.tau_plus_ms / rule.tau_minus_ms


def window(rule: ExcitatoryStdp) -> Window:
    """The paper's window is one exponential on each side."""
    if rule.window is not None:
        return rule.window
    potentiation = Exponential.model_construct(amplitude=rule.f_plus, tau_ms=rule.tau_plus_ms)
    depression = Exponential.model_construct(amplitude=-f_minus(rule), tau_ms=rule.tau_minus_ms)
    return Window(causal=(potentiation,), acausal=(depression,))


def has_triplets(rule: ExcitatoryStdp) -> bool:
    return bool(rule.triplet.a3_plus or rule.triplet.a3_minus)


def largest_step(rule: ExcitatoryStdp) -> float:
    """The scale of one update of a weight; 0 if the rule changes nothing."""
    sides = [sum(abs(term.amplitude) for term in terms) for _, terms in window(rule)]
    others = rule.per_pre_spike, rule.per_post_spike, rule.triplet.a3_plus, rule.triplet.a3_minus
    return max(*sides, *map(abs, others))
