"""An episode so far, as a line of text or as a picture of the reserve's path."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from envs.games.game import Game

_BLUE, _GREEN, _RED, _GREY = "#1f5fa8", "#2e9e5b", "#c62828", "#777777"
_GAUGE = 30


class _Step(NamedTuple):
    reserve: float
    reward: float = 0.0
    claims: float = 0.0
    premium: float = 0.0
    dividend: float = 0.0
    ruin: bool = False


class Episode:
    """The steps played since the last reset, in money."""

    def __init__(self, game: Game, start: float) -> None:
        self._game, self._steps, self._return = game, [_Step(start * game.unit)], 0.0

    def add(
        self, state: float, reward: float, claims: float, premium: float, paid: float, ruin: bool
    ) -> None:
        self._return += reward * self._game.discount ** (len(self._steps) - 1)
        self._steps.append(_Step(state * self._game.unit, reward, claims, premium, paid, ruin))

    def render(self, mode: str) -> str | NDArray[np.uint8]:
        return self._text() if mode == "ansi" else self._picture()

    def _text(self) -> str:
        last, game = self._steps[-1], self._game
        filled = round(_GAUGE * min(last.reserve / (game.top * game.unit), 1))
        line = f"step {len(self._steps) - 1:>3} |{'#' * filled:<{_GAUGE}}| reserve {last.reserve:g}"
        if len(self._steps) > 1:
            line += (
                f"  dividend {last.dividend:g}  premium {last.premium:g}  claims {last.claims:g}"
            )
        return line + "  RUIN" * last.ruin + "\n"

    def _picture(self) -> NDArray[np.uint8]:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure
        from matplotlib.ticker import MaxNLocator

        game, figure = self._game, Figure((6.4, 4.0), dpi=100)
        canvas, axes = FigureCanvasAgg(figure), figure.add_axes((0.11, 0.12, 0.86, 0.79))
        reserves, _, _, _, dividends, ruin = np.array(self._steps, dtype=float).T
        now, cap = len(reserves) - 1, game.cap * game.unit
        steps = np.arange(now + 1)
        if game.ends_at_ruin:
            # A dividend opens a step. In premium control it is what the step leaves above the cap.
            paid_at, low = steps[:-1], reserves[:-1] - dividends[1:]
            path = np.repeat(steps, 2)[:-1], np.append(np.c_[reserves[:-1], low], reserves[-1])
        else:
            paid_at, low, path = steps[1:], reserves[1:], (steps, reserves)
        paid = dividends[1:] > 0
        high = low + dividends[1:]
        axes.axhline(cap, color=_GREY, linestyle="--", linewidth=1, label="cap")
        axes.plot(*path, color=_BLUE, linewidth=1.3, label="reserve")
        axes.vlines(
            paid_at[paid], low[paid], high[paid], _GREEN, lw=2.5, label="dividend", zorder=3
        )
        axes.plot(now, reserves[-1], "o", color=_BLUE, markersize=4, clip_on=False)
        ruined = ruin > 0
        axes.plot(steps[ruined], reserves[ruined], "X", color=_RED, label="ruin", zorder=4)
        height = max(game.top * game.unit, reserves[0], high.max(initial=0))
        axes.set(xlabel="step", xlim=(-0.01 * max(now, 20), 1.03 * max(now, 20)))
        axes.set(ylabel="reserve", ylim=(-0.03 * height, 1.15 * height))
        axes.set_title(f"reserve {reserves[-1]:.5g}, discounted return {self._return:.5g}")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="upper right", ncols=4, frameon=False)
        canvas.draw()  # type: ignore[no-untyped-call]
        return np.asarray(canvas.buffer_rgba())[..., :3].copy()  # type: ignore[no-untyped-call]
