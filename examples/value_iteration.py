"""Solve an environment by value iteration, then play the policy and compare the returns."""

import gymnasium
import numpy as np

import definetti  # noqa: F401  (registers the environments)
import mdp

env = gymnasium.make("definetti/Dividend-v0", discrete_observations=True)
model = env.unwrapped.to_mdp()
solution = mdp.value_iteration(model, tol=1e-6)

print(f"Solved in {solution.iterations} sweeps, to within {solution.error_bound:.1g}.")
print("reserve  dividend     value")
for state in range(9, 16):
    print(f"{model.reserves[state]:7g}  {solution.policy[state]:8}  {solution.value[state]:8.5f}")

start, _ = env.reset(seed=0)
returns = []
for _ in range(1000):
    state, _ = env.reset()
    total, weight, done = 0.0, 1.0, False
    while not done:
        state, reward, terminated, truncated, _ = env.step(solution.policy[state])
        total += weight * reward
        weight *= env.unwrapped.discount
        done = terminated or truncated
    returns.append(total)

margin = 1.96 * np.std(returns, ddof=1) / np.sqrt(len(returns))
print(f"From the reserve {start}, the solver promises {solution.value[start]:.5f}.")
print(f"{len(returns)} episodes return {np.mean(returns):.2f} ± {margin:.2f} (95%).")
