"""Tabular Q-learning on Dividend-v0, with the exact regret of its greedy policy as it learns."""

import argparse

import gymnasium
import matplotlib.pyplot as plt
import numpy as np

import definetti  # noqa: F401  (registers the environments)
import policies

EXPLORATION = 0.2


def q_learning(env, steps, seed, checks=50):
    """Learn for `steps`, and yield the steps so far and the greedy policy, `checks` times."""
    rng, discount = np.random.default_rng(seed), env.unwrapped.discount
    q = np.zeros((env.observation_space.n, env.action_space.n))
    visits = np.zeros_like(q)
    state, info = env.reset(seed=seed)
    for step in range(1, steps + 1):
        affordable = int(info["action_mask"].sum())  # They are the first actions.
        if rng.random() < EXPLORATION:
            action = int(rng.random() * affordable)
        else:
            action = int(q[state, :affordable].argmax())
        after, reward, terminated, truncated, info = env.step(action)

        # Ruin ends the rewards. The time limit does not, so its last state keeps its value.
        target = reward + (0.0 if terminated else discount * q[after].max())
        visits[state, action] += 1
        q[state, action] += (target - q[state, action]) / visits[state, action] ** 0.7
        state = after
        if terminated or truncated:
            state, info = env.reset()
        if step % max(steps // checks, 1) == 0:
            yield step, q.argmax(axis=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=500_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", default="q_learning.png")
    options = parser.parse_args()

    env = gymnasium.make("definetti/Dividend-v0", discrete_observations=True)
    steps, regrets = [], []
    for step, policy in q_learning(env, options.steps, options.seed):
        score = policies.score(env, policy)
        steps.append(step)
        regrets.append(score.regret)
    print(score)
    for loss in score.worst:
        print(
            f"From {loss.reserve:g} it loses {loss.regret:.2f}: "
            f"it pays {loss.amount:g}, and the optimum {loss.optimal_amount:g}."
        )

    figure, axes = plt.subplots(figsize=(6.4, 3.4), layout="constrained")
    axes.plot(steps, regrets)
    axes.set(xlabel="steps", ylabel="exact regret", xlim=(0, None), ylim=(0, None))
    axes.set_title(f"Q-learning on Dividend-v0, where the optimum is {score.optimal_value:.2f}")
    figure.savefig(options.out)
    print(f"The regret curve is in {options.out}.")


if __name__ == "__main__":
    main()
