"""Find the best dividend policy, compare it with simpler ones, and check it by simulation."""

import numpy as np

import envs
import policies

model = envs.CramerLundberg(
    claims=envs.Gamma(shape=2, rate=1),
    claim_rate=10,
    premium=21.4,
    force_of_interest=0.1,
    reserve=5,
)

best = policies.optimise(model)
value = best["value"][0]
print("Keep the reserve in", np.round(best.policy.keep, 3).tolist())
print(f"That is worth {value.value:.6f} ± {value.error:.0e}")

barriers = [0, 5, 10, 15]
for barrier, worth in zip(
    barriers, policies.compare_barriers(model, barriers).value[0], strict=True
):
    print(f"A barrier at {barrier} would lose {value.value - worth:.4f}")

simulated = policies.simulate(model, best.policy, paths=20_000, seed=0)["value"][0]
print(f"Simulated, the best policy is worth {simulated.value:.2f} ± {simulated.error:.2f}")
