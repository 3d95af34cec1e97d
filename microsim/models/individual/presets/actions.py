"""The policies of every arm, as actions in one area."""

from collections.abc import Collection, Mapping

from microsim.engine import Column, Process
from microsim.errors import InputError, Place, Problems
from microsim.models.individual.policies.arms import named
from microsim.models.individual.policies.plugged import Plugged
from microsim.models.individual.policies.policy import Context, Policy
from microsim.models.individual.spec.inputs import Inputs
from microsim.models.keys import with_baseline
from microsim.processes.actions.action import Action


def lower_arms(inputs: Inputs, context: Context) -> tuple[dict[str, Action], dict[str, dict[str, Process]]]:
    """Usual care, and then what each arm has besides."""
    usual_care, arms, problems = dict[str, Action](), dict[str, dict[str, Process]](), Problems()
    for name, settings in named(inputs.usual_care).items():
        with problems:
            if not isinstance(settings, Policy):
                cure = "Move it to `every_arm`, which calibration does not see."
                raise settings.refuse("", "Only the built-in policies that have `where` can be usual care.", cure)
            if action := settings.build(name, context):
                usual_care[name] = action
    for arm in with_baseline(inputs.arms):
        arms[arm] = {}
        for name, settings in inputs.policies(arm).items():
            with problems:
                if process := settings.build(name, context):
                    _check_columns(settings.place(), process, arms[arm], context)
                    arms[arm][name] = process
    problems.raise_any()
    return usual_care, arms


def reads(process: Process) -> list[str]:
    return process.reads() if isinstance(process, Action) else []


def check_mode(inputs: Inputs, arms: Mapping[str, Mapping[str, Process]], carried: Collection[str]) -> None:
    """What is drawn depends on the baseline alone, or adding an arm would change it."""
    if inputs.mode != "expected":
        return
    for arm, processes in arms.items():
        policies = inputs.policies(arm)
        for name, process in processes.items():
            settings = policies[name]
            if not isinstance(process, Action):
                problem = "A process of your own needs people who live or die by chance, and the mode is `expected`."
                raise settings.refuse("", problem, "Use `mode: sampled`.")
            for disease in (it for it in process.reads() if it in carried):
                problem = f"It reads '{disease}', which the expected mode carries only as a probability."
                raise settings.refuse("", problem, f"Name it under `drawn`, as in `drawn: [{disease}]`.")


def _check_columns(place: Place, process: Process, others: Mapping[str, Process], context: Context) -> None:
    taken = {"children", "age", "sex", "group", *context.factors, *context.diseases}
    declared = {name: column for other in others.values() for name, column in other.columns.items()}
    for name, column in process.columns.items():
        if not isinstance(column, Column) or (isinstance(process, Plugged) and name.startswith("_")):
            cure = "Give it a name that starts with a letter, and a microsim.Column(...)."
            raise InputError(f"The process's column '{name}' is not allowed.", cure, place)
        if name in taken or declared.get(name, column) != column:
            raise InputError(f"The process declares a column '{name}', which is taken.", "Rename it.", place)
