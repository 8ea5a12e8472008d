"""Other models that may explain what looks like a bad inspection."""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ssalt._base.errors import InputError, NotEstimableError
from ssalt._core.fit import FitCore
from ssalt._inference.weighing import large_test_factor
from ssalt._model.relations import RELATIONS

# Every summary may try them, so the gamma, which is slow and needs SciPy, is left out.
SHAPED = ("weibull", "loglogistic", "lognormal")
# A model's prior odds against the one that was fitted. It costs log(failures / FEW_FAILURES) / 2 in log odds to have a
# parameter more, which is about what a shape costs when its log is thought to lie within 0.7 of zero.
PRIOR_ODDS = 0.5
FEW_FAILURES = 7
NEARLY = 0.1  # the odds from which a rival is worth a mention


class Rival(NamedTuple):
    """A model that explains all of the counts better than the fitted one with a fault does, or nearly as well."""

    distribution: str
    relation: str | tuple[str, ...]
    text: str
    is_better: bool


class _Change(NamedTuple):
    settings: dict[str, Any]
    subject: str
    advice: str


def _other_distributions(fit: FitCore) -> Iterator[_Change]:
    constraint = fit.constraint
    if constraint is not None and not fit._model.shaped:
        constraint = np.pad(constraint[0], ((0, 1), (0, 0))), constraint[1]
    elif constraint is not None and constraint[0][-1].any():  # a shape means something else in each
        return
    for name in SHAPED:
        if name != fit.distribution:
            subject = f"A {'Weibull' if name == 'weibull' else name} distribution"
            yield _Change({"distribution": name, "constraint": constraint}, subject, f"distribution='{name}'")


def _other_relations(fit: FitCore) -> Iterator[_Change]:
    """With no more levels than rates, all relations fit alike. Only the relation says what is a temperature."""
    model = fit._model
    if fit.constraint is not None or len(model.level_rows) <= model.rates:
        return
    relations = model.terms.relations
    for k, (stress, own) in enumerate(zip(model.terms.stress_names, relations, strict=True)):
        thermal = [] if RELATIONS[own].to_kelvin is None else [own.replace("eyring", "arrhenius")]
        for name in ("loglinear", "power", *thermal):
            if name != own:
                changed = (*relations[:k], name, *relations[k + 1 :])
                advice = f"relation={name if len(changed) == 1 else list(changed)!r}"
                yield _Change({"relation": changed}, f"The {name} relation for {stress}", advice)


def _changes(fit: FitCore) -> Iterator[_Change]:
    yield from _other_distributions(fit)
    yield from _other_relations(fit)
    if fit.constraint is not None:
        yield _Change({"constraint": None}, "A fit with no parameter fixed", "the fit without `fixed` or `constraint`")


def best_rival(mle: FitCore, log_evidence: float) -> Rival | None:
    """Of a plain fit at beta = 0, whose explanations with and without a fault together have `log_evidence`.

    None if no other model comes near them.
    """
    # In a large test a parameter is spared what a fault's size is, or the fault would gain on it with every unit.
    cost = max(np.log(mle.failed / FEW_FAILURES) / 2 - np.log(large_test_factor(mle.units)), 0)
    best, best_log_odds = None, np.log(NEARLY)
    for change in _changes(mle):
        try:
            with warnings.catch_warnings(action="ignore"):
                other = mle._refit(covariance="model", **change.settings)
        except (InputError, NotEstimableError):
            continue
        more = other._solution.free_parameters - mle._solution.free_parameters
        log_odds = np.log(PRIOR_ODDS) + other.loglik - mle.loglik - more * cost - log_evidence
        if log_odds > best_log_odds:
            how = "better than" if log_odds > 0 else "nearly as well as"
            text = (
                f"{change.subject} explains these counts {how} a bad inspection does: "
                f"try {change.advice} before setting anything aside."
            )
            best, best_log_odds = Rival(other.distribution, other.relation, text, bool(log_odds > 0)), log_odds
    return best
