"""Policies that run as written but can change no one's health, which would pass for a finding of no effect."""

from collections.abc import Iterator

from microsim.models.individual.arms import named
from microsim.models.individual.disease import Disease, Event
from microsim.models.individual.inputs import Inputs
from microsim.models.individual.policy import Policy
from microsim.models.individual.policy_kinds import Multiply


def idle_policies(inputs: Inputs) -> Iterator[str]:
    """A warning for each. A run with no diseases or events studies only its risk factors, so needs none."""
    outcomes: list[Disease | Event] = [*inputs.diseases.values(), *inputs.events.values()]
    causes = {cause for outcome in outcomes for cause in outcome.relative_risks}
    harmless = {name for name, it in inputs.risk_factors.items() if name not in causes and not it.mortality_risk}
    for actions in (inputs.every_arm, *inputs.arms.values()):
        for policy in named(actions).values():
            if isinstance(policy, Multiply):
                yield from _of_nothing(policy, inputs)
            elif isinstance(policy, Policy) and outcomes:
                given: str | list[str] = getattr(policy, "factor", [])
                for name in sorted(harmless.intersection([given] if isinstance(given, str) else given)):
                    yield (
                        f"{policy.place()}: no disease or event of this run has '{name}' among its `relative_risks`, "
                        "so changing it changes no one's health."
                    )


def _of_nothing(policy: Multiply, inputs: Inputs) -> Iterator[str]:
    for key in ("case_fatality", "remission"):
        for name in getattr(policy, key):
            if getattr(inputs.diseases[name], key) is None:
                yield f"{policy.place(key)}: '{name}' has no `{key}`, so multiplying it changes nothing."
