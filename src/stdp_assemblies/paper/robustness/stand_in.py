"""The claims at one sample, with the full theory standing in for the spikes."""

import copy
import functools
import warnings
from collections.abc import Mapping
from importlib import import_module
from typing import Any

import numpy as np
import xarray as xr

from stdp_assemblies.analysis.spikes import LAG_MS
from stdp_assemblies.errors import TheoryError
from stdp_assemblies.model.model import Model
from stdp_assemblies.model.quantities import boundary_minutes
from stdp_assemblies.paper.claims.claims import Finding
from stdp_assemblies.paper.figures.catalog import WITH_CLAIMS, claims_of
from stdp_assemblies.paper.figures.common.sources import Sources
from stdp_assemblies.paper.robustness.premises import coarse
from stdp_assemblies.paper.robustness.sampling import experiments_of
from stdp_assemblies.paper.theory.network import PaperNetwork
from stdp_assemblies.paper.theory.phase_planes import phase_planes
from stdp_assemblies.results.labels import dataset, labelled
from stdp_assemblies.runs.theories import predicted_or_explained
from stdp_assemblies.studies.points import Remember
from stdp_assemblies.theory.network.covariances import REST, in_time

_REMEMBERED = 500  # results


class StandIn(Sources):
    """Computes what a figure's `evidence` asks for, and stores nothing."""

    def __init__(
        self, models: Mapping[str, Model], transfer: xr.Dataset, studies: dict[str, Any]
    ) -> None:
        super().__init__({}, {"experiments": models, "studies": studies})
        self.transfer, self._made = transfer, functools.lru_cache(_REMEMBERED)(self._make)

    def at(self, models: Mapping[str, Model]) -> "StandIn":
        """For other parameters. What the two have in common is not computed again."""
        other = copy.copy(self)
        other._models = models
        return other

    def each(self, kind: str, name: str) -> list[xr.Dataset]:
        return [self._made(kind, self.model(name))]

    def _make(self, kind: str, model: Model) -> xr.Dataset:
        if kind == "transfer":
            return self.transfer
        if kind == "phase_planes":
            return phase_planes(model, self.transfer, points=2)
        if kind == "paper":
            return predicted_or_explained(model, "paper", table=self.transfer)
        run = predicted_or_explained(model, "full", table=self.transfer)
        return run.merge(self._covariances(model, run))

    def _covariances(self, model: Model, run: xr.Dataset) -> xr.Dataset:
        """The claims read them only after a phase of rest."""
        rates = PaperNetwork(model, self.transfer)
        curves = np.full((2, len(model.phases), LAG_MS.size), np.nan)
        for index, phase in enumerate(model.phases):
            end = run.sel(time=boundary_minutes(model)[index + 1])
            weights = [float(end[name]) for name in ("w_aa", "w_ab", "w_ei")]
            if not phase.c_within and np.isfinite(weights).all():
                both = rates.pair_spectra(rates.at(weights[:2], weights[2]), REST, "full")
                for kind in (0, 1):
                    spectrum = both.of_pairs(kind, *[rates.p0 * weights[kind]] * 2)
                    curves[kind, index] = in_time(rates.frequency, spectrum, LAG_MS)
        along = ("phase", "lag")
        variables = {"covariance_aa": (along, curves[0]), "covariance_ab": (along, curves[1])}
        return dataset(variables, phase=np.arange(len(model.phases)), lag=LAG_MS)


def evidence(sources: Sources, figure: str, paper_method: bool = False) -> xr.Dataset:
    """The part of a figure's numbers that needs no single spikes."""
    numbers = import_module(f"stdp_assemblies.paper.figures.{figure}.numbers")
    if paper_method and hasattr(numbers, "paper_method_evidence"):
        return numbers.paper_method_evidence(sources)
    return numbers.evidence(sources)


def findings_of(sources: Sources, figure: str, paper_method: bool = False) -> dict[str, Finding]:
    """Of the figure's claims that need no single spikes. Where the theory fails, none is tested."""
    claims = {name: each for name, each in claims_of(figure).items() if not each.needs_spikes}
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            data = evidence(sources, figure, paper_method) if claims else xr.Dataset()
            return {name: each.judge(data, paper_method) for name, each in claims.items()}
        except TheoryError:
            return dict.fromkeys(claims, Finding(np.nan, np.nan))


def _judged(sources: Sources) -> xr.Dataset:
    findings: dict[str, Finding] = {}
    beside: dict[str, Finding] = {}
    for figure in WITH_CLAIMS:
        findings |= (own := findings_of(sources, figure))
        differs = any(claim.paper_method for claim in claims_of(figure).values())
        beside |= findings_of(sources, figure, paper_method=True) if differs else own
    values = [each.value for each in findings.values()]
    verdicts, others = ([each.verdict() for each in own.values()] for own in (findings, beside))
    variables = {
        "value": labelled("claim", values, "1", "effect"),
        "outcome": labelled("claim", verdicts, "1", "verdict"),
        "paper_method_outcome": labelled("claim", others, "1", "verdict by the paper's method"),
    }
    return dataset(variables, claim=labelled("claim", list(findings), "1", "id of the claim"))


def point(
    remember: Remember,
    config: Mapping[str, Any],
    number: int,
    samples: xr.Dataset,
    transfer: xr.Dataset,
) -> xr.Dataset:
    """The claims at the admissible sample with this number."""
    models = {name: coarse(each) for name, each in experiments_of(config, samples, number).items()}
    sources = StandIn(models, transfer, config["studies"])
    return remember([models, config["studies"]], lambda: _judged(sources))
