import dolqr


class Firmer(dolqr.Controller):
    def act(self, state):
        return 2 * self.context.K0 @ state


plant, costs = {"A": [[0.9, 0.3], [0, 0.8]], "B": [0, 1]}, {"kind": "scaled"}
scenario = {"horizon": 1000, "plant": plant, "costs": costs, "controller": {"K0": [-0.1, -0.2]}}
wide = {"algorithm": "thompson", "rivals.thompson.spread": 2}
entrants = {"mine": Firmer, "Thompson": "thompson", "Thompson, wide": wide}
found = dolqr.sweep(scenario, {"network.agents": [2, 4, 8, 16]}, algorithms=entrants)
print(found)
found.plot(metric="regret_per_agent").figure.savefig("regret.png")
