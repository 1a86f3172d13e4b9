"""The options of the solver, and those that it shares with ``polycuts.relax``."""

import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

from pyomo.common.config import Bool, ConfigDict, ConfigValue, PositiveInt
from pyomo.contrib.solver.common.config import BranchAndBoundConfig

from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.plugins.loading import load_scipy


def configured(config: ConfigDict, options: Mapping[str, Any]) -> ConfigDict:
    """A copy of ``config`` with the options set; an error names the first that is wrong."""
    result = config(preserve_implicit=True)
    for name, value in options.items():
        if name not in result and "ipopt_options" not in result:
            raise PolycutsError(f"There is no option '{name}'. Use: {', '.join(sorted(result))}.")
        if name not in result or name == "ipopt_options":
            _set_ipopt_options(result, value if name in result else {name: value})
            continue
        try:
            result[name] = value
            if isinstance(result[name], float) and math.isnan(result[name]):
                raise ValueError("it is not a number")
        except (TypeError, ValueError) as error:
            cause = str(error).strip().splitlines()[-1].strip()
            raise PolycutsError(f"Option '{name}' cannot be {value!r}: {cause}") from None
    return result


def _set_ipopt_options(config: ConfigDict, options: Mapping[str, Any]) -> None:
    if not isinstance(options, Mapping):
        raise PolycutsError(f"Ipopt's options must come as a dictionary, not as {options!r}.")
    for name, value in options.items():
        load_scipy()
        from pyomo_polycuts.backends.ipopt_options import accepted_value, is_ipopt_option

        if not is_ipopt_option(name):
            raise PolycutsError(
                f"There is no option '{name}'. Use: {', '.join(sorted(config))}; or one of Ipopt's."
            )
        config.ipopt_options[name] = accepted_value(name, value)


def for_one_call(config: ConfigDict, keywords: Mapping[str, Any]) -> ConfigDict:
    """The options of one solve. A call beats the solver object, and a keyword a dictionary."""
    given = keywords.get("solver_options") or {}
    if not isinstance(given, Mapping):
        raise PolycutsError(f"Options must come as a dictionary, not as {given!r}.")
    own = {"ipopt_options": config.ipopt_options.value()}
    result = configured(config, {**own, **config.solver_options.value(), **given, **keywords})
    # Emptied, so that resolving the result again cannot undo a keyword.
    for name in list(result.solver_options):
        del result.solver_options[name]
    return result


def from_text(text: str) -> dict[str, str]:
    """Options that are written as on a command line: "time_limit=10 cuts=psd,minor"."""
    pairs = [word.partition("=") for word in text.strip("'\"").split()]
    if not all(name and value for name, _, value in pairs):
        raise PolycutsError(f"Write options as name=value with spaces between, not as {text!r}.")
    return {name: value for name, _, value in pairs}


def _families(value: str | Iterable[object]) -> tuple[object, ...]:
    if isinstance(value, str):
        return tuple(value.replace(",", " ").split())
    return tuple(value) if isinstance(value, Iterable) else (value,)


def _function(value: Callable[..., object]) -> Callable[..., object]:
    if not callable(value):
        raise ValueError("expected a function of one argument")
    return value


def _executor(value: Executor) -> Executor:
    if not isinstance(value, Executor):
        raise ValueError("give a concurrent.futures executor, such as Dask's client.get_executor()")
    return value


def without_executor(config: ConfigDict) -> ConfigDict:
    """A copy of the solver's options for its results, which must be fit to pickle."""
    result = config(preserve_implicit=True)
    result.get("executor").set_default_value(None)
    result.get("executor").reset()
    result.value()  # Pyomo cannot pickle an option that has never been read
    return result


def declare_root_options(config: ConfigDict) -> None:
    config.declare(
        "cuts",
        ConfigValue(
            domain=_families,
            description="Cut families by name, and separator objects. None is the default set.",
        ),
    )
    config.declare(
        "tighten_bounds",
        ConfigValue(
            default=True,
            domain=Bool,
            description="Shrink the variables' ranges over the LP, and rebuild it on them.",
        ),
    )
    config.declare(
        "callback",
        ConfigValue(domain=_function, description="Called with a Round after each round."),
    )


class PolycutsConfig(BranchAndBoundConfig):
    """The options of ``SolverFactory("polycuts")``."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name, default in (
            ("rel_gap", 1e-4),
            ("abs_gap", 1e-6),
            ("raise_exception_on_nonoptimal_result", False),
        ):
            self.get(name).set_default_value(default)
            self.get(name).reset()
        self.declare(
            "node_limit",
            ConfigValue(domain=PositiveInt, description="The most nodes; 1 is the root alone."),
        )
        self.declare(
            "executor",
            ConfigValue(domain=_executor, description="A concurrent.futures executor for nodes."),
        )
        self.declare(
            "local",
            ConfigValue(default=False, domain=Bool, description="End after one solve by Ipopt."),
        )
        self.declare(
            "ipopt_options",
            ConfigDict(implicit=True, description="For Ipopt's solve from the model's values."),
        )
        self.declare(
            "writer_config",
            ConfigDict(implicit=True, description="The NL writer's; only scale_model counts."),
        )
        declare_root_options(self)
