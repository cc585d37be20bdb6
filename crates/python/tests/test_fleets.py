"""Shared limits, membership and bad neighbours, as a user of `Agent` meets them."""

import pickle

import numpy as np
import pytest

import dolqr


class Fleet:
    """Agents on plants ``y' = 0.9 y + 0.2 u + w``, over links that lose a share of the messages."""

    def __init__(self, agents, loss=0.0):
        self.agents = {agent.id: agent for agent in agents}
        self.loss, self.noise, self.outputs = loss, np.random.default_rng(0), {}

    def run(self, steps, spoil=lambda messages: messages, R=lambda id: 0.1):
        """The actions, with a row for each step."""
        rows = []
        for _ in range(steps):
            messages = spoil({id: agent.message() for id, agent in self.agents.items()})
            rows.append([])
            for id, agent in self.agents.items():
                y = self.outputs.get(id, 0.0)
                (u,) = agent.act(y)
                self.outputs[id] = 0.9 * y + 0.2 * u + 0.05 * self.noise.normal()
                agent.observe(Q=1, R=R(id))
                lost = {j for j in self.agents if self.noise.uniform() < self.loss}
                agent.update({j: message for j, message in messages.items() if j not in lost})
                rows[-1].append(u)
        return np.array(rows)


def ring(count, **options):
    return [dolqr.Agent(-1.0, id=id, network={"agents": count}, **options) for id in range(count)]


FEEDER = {"shared_max": 8.0, "input_min": 0, "input_max": 10}


def test_a_shared_limit_holds_and_flows_through_loss_a_restart_a_join_and_a_leave():
    fleet = Fleet(ring(4, **FEEDER), loss=1 / 3)
    fleet.agents[0].aim(20)
    phases = [fleet.run(200)]
    assert phases[-1][-50:, 0].mean() > 4
    stale = pickle.dumps(fleet.agents[0])

    fleet.agents[0].aim(0)
    fleet.agents[1].aim(20)
    phases.append(fleet.run(200))
    fleet.agents[0] = pickle.loads(stale)
    phases.append(fleet.run(100))

    fleet.agents[9] = dolqr.Agent(-1.0, id=9, newcomer=True, target=20, **FEEDER)
    for member in (2, 3):
        fleet.agents[9].join(member)
        fleet.agents[member].join(9)
    phases.append(fleet.run(200))
    assert fleet.agents[9].neighbors == [2, 3]
    assert phases[-1][-50:, -1].mean() > 1

    fleet.agents[0].leave(0)
    phases.append(fleet.run(100))
    assert fleet.agents.pop(0).has_left
    for agent in fleet.agents.values():
        agent.aim(20)
    phases.append(fleet.run(200))
    assert phases[-1][-50:].sum(axis=1).mean() > 7.5
    assert max(phase.sum(axis=1).max() for phase in phases) <= 8 + 1e-9


def test_a_fleet_that_is_pickled_whole_goes_on_bit_for_bit():
    fleet = Fleet(ring(3, target=5, **FEEDER), loss=0.2)
    fleet.run(150)
    agents, noise, outputs = pickle.loads(pickle.dumps((fleet.agents, fleet.noise, fleet.outputs)))
    copy = Fleet(agents.values(), fleet.loss)
    copy.noise, copy.outputs = noise, outputs
    for agent in agents.values():
        agent.resume_exactly()
    assert np.array_equal(copy.run(100), fleet.run(100))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda message: message[:-8] + np.float64("nan").tobytes(),
        lambda message: message[:-8] + np.float64(1e300).tobytes(),
        lambda message: message[: len(message) // 2],
        lambda message: b"junk",
        lambda message: dolqr.Agent(np.zeros((2, 3)), id=1, network={"agents": 3}).message(),
    ],
)
def test_a_bad_message_is_a_lost_one_and_its_event_names_the_sender(spoil):
    spoiled, deaf = Fleet(ring(3)), Fleet(ring(3))
    spoiled.run(5)
    deaf.run(5)
    actions = spoiled.run(60, lambda messages: {**messages, 1: spoil(messages[1])})
    assert np.array_equal(actions, deaf.run(60, lambda messages: {0: messages[0], 2: messages[2]}))
    (event,) = (event for event in spoiled.agents[0].events() if event["kind"] == "message_refused")
    assert (event["neighbor"], event["step"], event["count"]) == (1, 5, 60)
    assert "agent 1" in event["reason"]


def test_with_only_data_shared_messages_do_not_depend_on_the_costs():
    def messages(R, **options):
        agent, noise, y, sent = ring(2, **options)[0], np.random.default_rng(0), 0.0, []
        for _ in range(200):
            sent.append(agent.message())
            agent.act(y)
            agent.applied(u := noise.normal())
            y = 0.9 * y + 0.2 * u + 0.05 * noise.normal()
            agent.observe(Q=1, R=R)
            agent.update()
        return sent

    assert messages(0.1, share=["data"]) == messages(30, share={"data"})
    assert messages(0.1) != messages(30)


def test_a_neighbour_with_huge_costs_counts_for_no_more_than_the_spread():
    def gain(**options):
        fleet = Fleet(ring(3, **options))
        fleet.run(600, R=lambda id: 1e6 if id == 1 else 0.1)
        return fleet.agents[0].law.measurements[0].item()

    dearest = dolqr.lqr(0.9, 0.2, Q=1, R=10 * 0.1).K.item()
    assert gain(cost_spread=10) < 0.9 * dearest


def test_bad_members_and_settings_are_refused():
    agent = ring(3)[0]
    for call, cause in [
        (lambda: agent.join(-1), "neighbor_id must be a whole number"),
        (lambda: dolqr.Agent(-1.0, id=3), "newcomer=True"),
        (lambda: agent.join(0), "itself|own"),
        (lambda: dolqr.Agent(-1.0, share=["secrets"]), "share"),
        (lambda: dolqr.Agent(-1.0, cost_spread=0.5), "cost_spread"),
        (lambda: dolqr.Agent(-1.0, shared_max=[1, 2]), "shared_max"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()


def test_a_newcomer_may_also_be_made_as_a_member_of_a_larger_network():
    fleet = Fleet(ring(4, target=20, **FEEDER))
    fleet.run(30)
    fleet.agents[4] = dolqr.Agent(-1.0, id=4, network={"agents": 5}, target=20, **FEEDER)
    for member in fleet.agents[4].neighbors:
        fleet.agents[4].join(member)
        fleet.agents[member].join(4)
    actions = fleet.run(150)
    assert actions.sum(axis=1).max() <= 8 + 1e-9
    assert actions[-30:, 4].mean() > 0.5
