"""Metropolis–Hastings chains that tune themselves before they draw."""

import math

import numpy as np

from .._models.access import Parameters
from .._progress import Progress
from .._types import Array
from .proposal import Proposal
from .target import State, Target

_STEPS = np.array([1.0, 0.7, 0.4, 0.2, 0.08, 0.02])  # 1 is an independent proposal.
_LEAST_ODDS = np.array([0.02, 0.03, 0.02, 0.02, 0.005, 0.005])  # Of each step; they sum to 0.1.
_ROUNDS = (200, 400, 800, 1600, 1600, 3200)  # Sweeps of tuning, over all the chains.
_SETTLED = 0.15  # A gain in the approximation's log-density that is not worth another round.
_MAX_SHRINKS = 60


class Chains:
    """Several chains with one proposal, each started from its own draw of the approximation."""

    def __init__(
        self, target: Target, start: State, proposal: Proposal, count: int, rng: np.random.Generator
    ) -> None:
        self._target, self._proposal, self._rng = target, proposal, rng
        self._states = [self._dispersed(start) for _ in range(count)]
        self._odds = _STEPS**0.5 / np.sum(_STEPS**0.5)
        # For each step: the proposals, and the sums of their chances and expected squared jumps.
        self._record = np.zeros((3, len(_STEPS)))
        self._is_tuning, self._needs_slices = True, False

    @property
    def acceptance(self) -> float:
        """The share of the proposals since tuning that were accepted."""
        tried, accepted, _ = self._record.sum(axis=1)
        return float(accepted / tried) if tried else 1.0

    def tune(self) -> None:
        """Refit the approximation to the chains until it stops improving, and choose the steps."""
        with Progress("Tuning", None) as bar:
            for number, sweeps in enumerate(_ROUNDS):
                length = max(sweeps // len(self._states), 20)
                paths = (self._walk(chain, length, bar) for chain in range(len(self._states)))
                draws = np.array([[state.x for state in path] for path in paths])
                if not draws.size:
                    break
                self._proposal, gain = self._proposal.refitted(draws)
                tried, accepted, jumps = self._record
                self._odds = _odds(jumps / np.maximum(tried, 1))
                self._record = np.zeros_like(self._record)
                is_good = accepted[0] > 0.45 * tried[0] or number >= 2
                if number and gain < _SETTLED and is_good:
                    break
        # The likelihood may make itself more accurate here, so all the states are renewed after.
        for state in self._states:
            self._target.confirmed(state.x)
        self._states = [self._target.state(s.x, s.w) or s for s in self._states]
        self._is_tuning = False
        self._target.evaluations = self._target.refusals = 0

    def draw(self, count: int, thin: int) -> Array:
        """``[chain, draw, parameter]``, keeping every ``thin``-th state."""
        out = np.empty((len(self._states), count, len(self._target.problem.names)))
        path = np.empty((*out.shape[:2], len(self._target.places)))
        with Progress("Sampling", len(out) * count * thin) as bar:
            for chain, row in np.ndindex(out.shape[:2]):
                state = self._walk(chain, thin, bar)[-1]
                out[chain, row] = [*state.coefficients, *Parameters(state.point.model).values]
                path[chain, row] = state.x
        if path.size:  # Should more be needed, these may have found a tail that tuning missed.
            self._proposal = self._proposal.refitted(path)[0]
        return out

    def _walk(self, chain: int, sweeps: int, bar: Progress) -> list[State]:
        path = []
        for _ in range(sweeps):
            self._states[chain] = self._move_regression(self._move_model(self._states[chain]))
            path.append(self._states[chain])
            bar.advance()
        return path

    def _dispersed(self, start: State) -> State:
        for step in np.repeat(_STEPS, 3):
            moved = self._target.state(self._proposal.move(start.x, step, self._rng), start.w)
            if moved and moved.log_density > start.log_density - 10 - 2 * len(start.x):
                return moved
        return start

    def _move_model(self, state: State) -> State:
        if not len(state.x):
            return state
        proposal, choice = self._proposal, self._rng.choice(len(_STEPS), p=self._odds)
        moved = self._target.state(proposal.move(state.x, _STEPS[choice], self._rng), state.w)
        self._record[0, choice] += 1
        if moved is None:
            return state
        before, after = (s.log_density - float(proposal.log_density(s.x)) for s in (state, moved))
        chance = math.exp(min(after - before, 0))
        jump = float(proposal.distance(proposal.centre + moved.x - state.x))
        self._record[1:, choice] += chance, chance * min(jump, 4.0 * len(state.x))
        return moved if self._rng.random() < chance else state

    def _move_regression(self, state: State) -> State:
        """Propose a fresh w. A flat or normal prior always accepts; another gets a slice too."""
        if not len(state.w):
            return state
        fresh = self._target.with_w(state, self._rng.standard_normal(len(state.w)))
        if fresh.remainder > state.remainder - self._rng.exponential():
            state = fresh
        elif self._is_tuning:
            self._needs_slices = True
        return self._slice(state) if self._needs_slices else state

    def _slice(self, state: State) -> State:
        """The elliptical slice of Murray, Adams & MacKay (2010), which has nothing to tune."""
        rng = self._rng
        other, level = rng.standard_normal(len(state.w)), state.remainder - rng.exponential()
        angle = high = rng.uniform(0, 2 * math.pi)
        low = high - 2 * math.pi
        for _ in range(_MAX_SHRINKS):
            w = state.w * math.cos(angle) + other * math.sin(angle)
            if (moved := self._target.with_w(state, w)).remainder > level:
                return moved
            low, high = (angle, high) if angle < 0 else (low, angle)
            angle = rng.uniform(low, high)
        return state


def _odds(jumps: Array) -> Array:
    """Mostly the steps that went furthest. Short ones stay, as they get a chain out of a tail."""
    merits = (jumps / jumps.max()) ** 3 if jumps.any() else np.eye(len(_STEPS))[-1]
    return 0.9 * merits / merits.sum() + _LEAST_ODDS
