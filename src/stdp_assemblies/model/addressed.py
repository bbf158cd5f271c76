"""The groups that an experiment treats differently from the rest of their population."""

from stdp_assemblies.config.protocol import Phase, written
from stdp_assemblies.config.schema import Experiment
from stdp_assemblies.model.neuron_sets import NeuronSet
from stdp_assemblies.model.translation import circuit_of


def named_groups(experiment: Experiment) -> set[NeuronSet]:
    """Those of `network.groups`, here or in an earlier experiment."""
    circuit = circuit_of(experiment)
    own = {circuit.groups[name] for name, _ in circuit.named_groups}
    return own | (named_groups(experiment.earlier) if experiment.earlier else set())


def addressed_names(*phases: Phase) -> set[str]:
    """The groups and populations that they drive, silence or change the weights of."""
    names = set[str]()
    for phase in phases:
        names |= {*phase.silence, *(each.to for each in phase.inputs)}
        names |= {name for each in phase.weights for name in (each.pre, each.post)}
    return names


def singled_out(experiment: Experiment) -> set[NeuronSet]:
    """The groups that a phase or an initial weight names, here or in an earlier experiment."""
    circuit = circuit_of(experiment)
    names = addressed_names(*written(experiment.protocol).values())
    blocks = (block for projection in circuit.projections for block in projection.initial)
    names |= {name for block in blocks for name in (block.pre, block.post)}
    own = {circuit.groups[name] for name in names - {each.name for each in circuit.populations}}
    return own | (singled_out(experiment.earlier) if experiment.earlier else set())
