"""Which method to train, and its switches."""

from collections.abc import Sequence
from typing import Any, Literal, get_args

import msgspec

from fumarole_shared.classification.features import Recipe
from fumarole_shared.errors import FumaroleError
from fumarole_shared.signal.denoise import Method as Denoiser

Method = Literal["default", "linear", "mncc", "autoencoder", "emd-svm"]
METHODS: tuple[Method, ...] = get_args(Method)
OWN_OPTIONS = {
    "mncc": ("approach",),
    "autoencoder": ("search",),
    "emd-svm": ("learner", "horizontals", "modes", "domain", "joint"),
}
RECIPES: dict[Method, Recipe] = {
    "default": Recipe(kind="shape"),
    "linear": Recipe(kind="shape"),
    "mncc": Recipe(kind="waveform"),
    "autoencoder": Recipe(kind="spectrum", top_hz=25, denoise="modified-wiener"),
    "emd-svm": Recipe(kind="emd", top_hz=25),
}


class Options(msgspec.Struct, frozen=True):
    """The defaults are the papers'."""

    method: Method = "default"
    denoise: Denoiser | Literal["none"] | None = None  # None leaves it to the method
    approach: Literal[1, 2, 3] = 3
    search: bool = False
    learner: Literal["svm", "lda", "mlp", "forest"] = "svm"
    horizontals: bool = True
    modes: bool = True
    domain: Literal["all", "time", "spectrum", "cepstrum"] = "all"
    joint: bool = True

    @property
    def name(self) -> str:
        usual, own = (msgspec.structs.asdict(each) for each in (Options(self.method), self))
        changed = [f"{name}={value}".lower() for name, value in own.items() if value != usual[name]]
        return " ".join([self.method, *changed])

    def recipe(self) -> Recipe:
        changes: dict[str, Any] = {"horizontals": self.horizontals, "modes": self.modes}
        if self.denoise:
            changes["denoise"] = None if self.denoise == "none" else self.denoise
        if self.domain != "all":
            changes["domains"] = (self.domain,)
        return msgspec.structs.replace(RECIPES[self.method], **changes)


def parse_options(method: str, assignments: Sequence[str] = ()) -> Options:
    """From `NAME=VALUE` words."""
    if method not in METHODS:
        raise FumaroleError(f"there is no method {method!r}: choose from {', '.join(METHODS)}")
    allowed = ("denoise", *OWN_OPTIONS.get(method, ()))
    given: dict[str, str] = {"method": method}
    for assignment in assignments:
        name, _, value = (word.strip() for word in assignment.lower().partition("="))
        if name not in allowed:
            raise FumaroleError(f"{method} has no option {name!r}: it has {', '.join(allowed)}")
        choices = _choices(Options.__annotations__[name])
        if value not in choices:
            raise FumaroleError(f"the option {name} takes {', '.join(choices)}, not {value!r}")
        given[name] = value
    return msgspec.convert(given, Options, strict=False)


def _choices(kind: Any) -> list[str]:
    if kind is bool:
        return ["true", "false"]
    if isinstance(kind, str | int):
        return [str(kind)]
    return [choice for each in get_args(kind) for choice in _choices(each)]
