"""Any distribution of scipy.stats as a law."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from envs.density import resolve
from envs.errors import suggest
from envs.frozen import Array, Number
from envs.laws import Law, Size
from envs.measure import Measure

_MOST_ATOMS = 2_000_000


class Scipy(Law):
    """`scipy.stats.<name>(**params)`, or a distribution object given in Python."""

    dist: Literal["scipy"] = "scipy"
    name: str
    params: dict[str, Number] | tuple[Number, ...] = ()
    given: Any = Field(default=None, exclude=True, repr=False)

    @classmethod
    def wrap(cls, distribution: Any) -> Scipy:
        """Take a frozen distribution, or one of scipy's random-variable objects."""
        from scipy import stats

        if isinstance(distribution, stats.rv_continuous | stats.rv_discrete):
            if distribution.shapes:
                raise ValueError(f"give scipy's {distribution.name} its parameters first")
            distribution = distribution.freeze()
        family = distribution.dist if hasattr(distribution, "dist") else distribution
        namesake = vars(stats).get(getattr(family, "name", ""))
        if namesake is None or namesake.__class__ is not family.__class__:
            return cls(name=type(family).__name__, given=distribution)
        names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
        params = dict(zip(names, distribution.args, strict=False)) | distribution.kwds
        return cls(name=family.name, params=params)

    @cached_property
    def distribution(self) -> Any:
        if self.given is not None:
            return self.given
        from scipy import stats

        kinds = stats.rv_continuous | stats.rv_discrete
        families = {name: item for name, item in vars(stats).items() if isinstance(item, kinds)}
        if self.name not in families:
            raise ValueError(f"scipy.stats has no '{self.name}'. {suggest(self.name, families)}")
        family: Any = families[self.name]
        try:
            return family(**self.params) if isinstance(self.params, dict) else family(*self.params)
        except TypeError:
            wanted = f"{family.shapes}, and may have" if family.shapes else "nothing but"
            raise ValueError(f"'params' of {self.name} needs {wanted} loc and scale") from None

    @model_validator(mode="after")
    def _valid(self) -> Self:
        low, _ = self.distribution.support()
        if np.ndim(low) or math.isnan(low):
            raise ValueError(f"'params' are outside what scipy's {self.name} allows")
        if low < 0:
            raise ValueError(f"{self.name} reaches down to {low:g}, but amounts must be ≥ 0")
        return self

    def _method(self, *names: str) -> Callable[[Any], Array]:
        """Return the first of these methods; scipy's two interfaces name them differently."""
        method = next(getattr(self.distribution, n) for n in names if hasattr(self.distribution, n))

        def quiet(x: Any) -> Array:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                return np.asarray(method(x), dtype=float)

        return quiet

    def _measure(self) -> Measure:
        low, high = map(float, self.distribution.support())
        median = float(self._method("ppf", "icdf")(0.5))
        survival = self._method("sf", "ccdf")
        if hasattr(self.distribution, "pmf") and self._method("pmf")(median) > 0:
            return self._atoms(low, high, survival)
        density = resolve(
            self._method("pdf"),
            survival,
            typical=median - low or median,
            support=(low, high),
            tail_index=self._tail()[0],
        )
        return Measure(densities=((1.0, density),))

    def _atoms(self, low: float, high: float, survival: Callable[[Any], Array]) -> Measure:
        listed = getattr(getattr(self.distribution, "dist", None), "xk", None)
        if listed is not None:
            values = np.asarray(listed, dtype=float) + (low - min(listed))
            return Measure.of_atoms(values, np.asarray(self.distribution.dist.pk, dtype=float))
        count = 64
        while low + count < high and survival(low + count) > 1e-17:
            count *= 2
            if count > _MOST_ATOMS:
                raise ValueError(f"{self.name} spreads over more than {_MOST_ATOMS:,} values")
        values = low + np.arange(min(2 * count, high - low) + 1, dtype=float)
        masses = self._method("pmf")(values)
        return Measure.of_atoms(values, masses / masses.sum())

    def _tail(self) -> tuple[float, float]:
        """Read the power and the exponential rate of the tail off the far log density."""
        if math.isfinite(self.distribution.support()[1]):
            return math.inf, math.inf
        x = max(float(self._method("ppf", "icdf")(0.9)), 1e-300) * 2.0 ** np.arange(100)
        if hasattr(self.distribution, "logpmf") and not hasattr(self.distribution, "logpdf"):
            x = np.ceil(x)
        logs = self._method("logpdf", "logpmf")(x)
        known = int(np.argmin(np.append(np.isfinite(logs), False)))
        if known < 4:
            return math.inf, math.inf
        falls = -np.diff(logs[:known])
        powers, rates = falls / math.log(2), falls / np.diff(x[:known])
        if abs(powers[-1] - powers[-3]) < 1e-4 * powers[-1]:
            return round(float(powers[-1]) - 1, 9), 0.0
        growth = rates[-1] / rates[-2]
        return math.inf, 0.0 if growth < 0.99 else math.inf if growth > 1.01 else float(rates[-1])

    def exponential_limit(self) -> float:
        return self._tail()[1]

    def sample(self, rng: np.random.Generator, size: Size) -> Array:
        if hasattr(self.distribution, "rvs"):
            return np.asarray(self.distribution.rvs(size=size, random_state=rng), dtype=float)
        return np.asarray(self.distribution.sample(size, rng=rng), dtype=float)

    def describe(self) -> str:
        if isinstance(self.params, dict):
            words = [f"{key} {value:g}" for key, value in self.params.items()]
        else:
            words = [f"{value:g}" for value in self.params]
        return f"scipy's {self.name}" + (f" ({', '.join(words)})" if words else "")

    def __hash__(self) -> int:
        return hash(self.describe())
