"""Parameters as the engine reads them."""

from sqgpc.engine.state import Settings
from sqgpc.parameters.kinds import AUTO
from sqgpc.parameters.values import Parameters


def build_settings(parameters: Parameters, *, has_sample: bool, has_requirements: bool) -> Settings:
    options, used = parameters.options, parameters.as_used()
    values: dict[str, object] = {"own_noise": not (has_sample and "same_observations" in options)}
    values["planned"] = parameters.planner is not None
    values["has_requirements"] = has_requirements
    for name, kind in Settings.fields.items():
        key = name.removesuffix("_value")
        if key in used and (kind is not bool or isinstance(used[key], bool)):
            values[name] = 0 if used[key] == AUTO else used[key]
        else:
            values.setdefault(name, name in options)
    return Settings(0, **values)
