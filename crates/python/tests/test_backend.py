import numpy as np
import pytest

import dolqr


def borrowed(Y, A, B, W, nu):
    return dolqr.Projector(A, B, W, nu).project(Y)


def halfway(Y, A, B, W, nu):
    """Feasible, but not the nearest."""
    return borrowed(Y / 2, A, B, W, nu)


def broken(*_problem):
    raise LookupError("no solver")


@pytest.fixture
def paper(scenario):
    controller = {**scenario["controller"], "algorithm": "paper", "explore_steps": 200}
    return {**scenario, "horizon": 500, "trials": 1, "controller": controller}


def test_a_function_gives_the_results_of_our_backend(paper):
    ours, theirs = dolqr.run(paper), dolqr.run(paper, backend=borrowed)
    assert theirs.summary["backend"] == "borrowed"
    assert theirs.summary["projections"] == ours.summary["projections"] > 100
    np.testing.assert_allclose(theirs.gains, ours.gains, atol=1e-6)


def test_a_backend_may_stop_short_or_break(paper):
    with pytest.raises(dolqr.ConvergenceError):
        dolqr.run(paper, backend=lambda *_problem: None)
    with pytest.raises(LookupError, match="the backend broken failed in trial 0, agent 0, step"):
        dolqr.run(paper, backend=broken)
    with pytest.raises(ValueError, match="not in the feasible set"):
        dolqr.run(paper, backend=lambda Y, *_set: -np.eye(len(Y)))


def test_conformance_tells_right_from_wrong():
    assert dolqr.conformance(borrowed).passed
    assert dolqr.conformance("newton", 1e-8)
    found = dolqr.conformance(halfway)
    assert not found
    assert "Nearest" in dict(found.findings)
    with pytest.raises(LookupError, match="no solver"):
        dolqr.conformance(broken)


def test_a_backend_gets_its_row(paper):
    standings = dolqr.compare_backends(borrowed, halfway, scenario=paper, seconds=0)
    errors = standings.to_frame().set_index("backend")["error"]
    assert errors[["borrowed", "newton"]].max() < 1e-7 < 1e-3 < errors["halfway"]
    assert "halfway" in repr(standings)
    with pytest.raises(LookupError, match="no solver"):
        dolqr.compare_backends(broken, scenario=paper)
