"""Sweeps and pricing passes on a cluster of separate processes, on loopback."""

import itertools
import math
import os
import random
import signal
from contextlib import contextmanager
from dataclasses import replace

import pytest
from campaign.model import Model, Part, Row, Variable, as_problem
from cases import build, declare, everyday
from support.catalogue import bakery, haulage, knapsacks, scheduling, tree

import blockip
from blockip.native import cluster, method, workers
from blockip.problem.outcome import Limits
from blockip.solving.solver import conclude

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "processes": True, "host": "127.0.0.1"}
    with distributed.LocalCluster(dashboard_address=None, **options) as local, distributed.Client(local) as result:
        yield result


PROBLEMS = {
    "two-stage": lambda: haulage(300, seed=1),
    "convex": lambda: haulage(40, seed=2, strain=2),
    "incomplete recourse": lambda: haulage(60, seed=3, fleet=6),
    "n-fold": lambda: bakery(50, seed=4),
    "counts": lambda: bakery(5, seed=5, copies=10**6),
    "no Graver basis": lambda: knapsacks(3, seed=6),
    "4-block": lambda: scheduling(8, seed=7),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_result_equals_the_local_one(client, name, monkeypatch):
    problem, calls = as_problem(PROBLEMS[name]()), []
    exchange = cluster.Cluster.exchange
    monkeypatch.setattr(cluster.Cluster, "exchange", lambda *args: calls.append(1) or exchange(*args))
    local, spread = blockip.solve(problem, "native"), blockip.solve(problem, "native", client=client)
    assert calls
    assert (spread.status, spread.objective) == ("optimal", local.objective)


def test_mixed_recourse_gives_the_local_result(client, monkeypatch):
    case, calls, exchange = everyday.wards(2300, count=3), [], cluster.MixedCluster.exchange
    problem = blockip.two_stage(case.model, first_stage=case.first_stage, scenarios=case.table)
    monkeypatch.setattr(cluster.MixedCluster, "exchange", lambda *args: calls.append(1) or exchange(*args))
    local, spread = (blockip.solve(problem, "native", rel_gap=0.005, client=c) for c in (None, client))
    assert calls
    assert (spread.objective, spread.bound) == (local.objective, local.bound)


@pytest.mark.parametrize("call", ["offers(2000, 2)", "batches(12)"])
def test_branch_and_price_gives_the_local_solution(client, call, monkeypatch):
    problem, calls, exchange = declare(build(call)), [], cluster.MixedCluster.exchange
    monkeypatch.setattr(cluster.MixedCluster, "exchange", lambda *args: calls.append(1) or exchange(*args))
    local, spread = blockip.solve(problem, "native"), blockip.solve(problem, "native", client=client)
    assert calls
    assert spread.blocks.equals(local.blocks)


@pytest.mark.parametrize("name", ["farm(2000)", "depots(40, 5, 7)"])
def test_continuous_recourse_gives_the_local_result(client, name, monkeypatch):
    problem, calls = declare(build(name)), []
    exchange = cluster.MixedCluster.exchange
    monkeypatch.setattr(cluster.MixedCluster, "exchange", lambda *args: calls.append(1) or exchange(*args))
    local, spread = blockip.solve(problem, "native"), blockip.solve(problem, "native", client=client)
    assert calls
    assert (spread.status, spread.objective) == ("optimal", local.objective)


@pytest.mark.parametrize("name", ["two-stage", "n-fold"])
def test_a_worker_is_killed_mid_solve(client, name, monkeypatch):
    client.wait_for_workers(2, timeout=60)
    problem, calls = as_problem(PROBLEMS[name]()), []
    victim = next(iter(client.run(os.getpid).values()))
    exchange = cluster.Cluster.exchange

    def exchange_after_a_loss(self, requests):
        calls.append(1)
        if len(calls) == 4:
            os.kill(victim, signal.SIGKILL)
        return exchange(self, requests)

    monkeypatch.setattr(cluster.Cluster, "exchange", exchange_after_a_loss)
    spread = blockip.solve(problem, "native", client=client)
    assert len(calls) > 4
    assert (spread.status, spread.objective) == ("optimal", blockip.solve(problem, "native").objective)


def costs_of_all_sizes(seed, size=130):
    """The multipliers fall by orders of magnitude, so the length of their path is reset."""
    rng = random.Random(seed)
    total = rng.randint(14 * size, 20 * size)
    costs = [tuple(-int(rng.random() * 10 ** rng.randint(1, 9)) for _ in range(size)) for _ in range(2)]
    room = Row(-math.inf, tuple(rng.randint(4, 6) for _ in range(size)), {0: 1, 1: 1})
    blocks = Part(size, [Variable(0, 3, cost) for cost in costs], [room], [{0: 3, 1: 5}])
    return Model(Part(links=[{}]), [blocks], [Row(total, total)])


@pytest.mark.parametrize(("seed", "least"), [(27, -52_538_149_215), (84, -49_678_884_711)])
def test_partitions_that_start_again_have_gone_a_shorter_way(client, seed, least, monkeypatch):
    calls, exchange = itertools.count(1), cluster.Cluster.exchange

    def exchange_after_a_loss(self, requests):
        if next(calls) == 5:
            self._partitions = [None] * self.size
        return exchange(self, requests)

    monkeypatch.setattr(cluster.Cluster, "exchange", exchange_after_a_loss)
    result = blockip.solve(as_problem(costs_of_all_sizes(seed)), "native", client=client)
    assert (result.status, result.objective) == ("optimal", least)


def test_each_partition_is_sent_once(client, monkeypatch):
    client.wait_for_workers(2, timeout=60)
    sent, scatter = [], client.scatter
    monkeypatch.setattr(client, "scatter", lambda *args, **options: sent.append(1) or scatter(*args, **options))
    assert blockip.solve(as_problem(haulage(300, seed=1)), "native", client=client).stats.sweeps > 2
    assert len(sent) == 2


def test_a_stopped_solve_keeps_its_solution(client):
    problem = as_problem(haulage(300, seed=1))
    limits = replace(Limits(), watch=lambda objective, bound: objective < float("inf"))
    result = conclude(problem, "native", method.solve(problem, limits, client))
    assert result.status == "feasible"
    assert result.bound <= blockip.solve(problem, "native").objective <= result.objective


@contextmanager
def empty_cluster():
    options = {"n_workers": 0, "threads_per_worker": 1, "processes": False, "host": "127.0.0.1", "protocol": "tcp"}
    with (
        distributed.LocalCluster(dashboard_address="127.0.0.1:0", **options) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


def test_a_cluster_that_scales_from_zero_gets_a_worker():
    """It starts one only when there is a task to run."""
    problem = as_problem(haulage(20, seed=1))
    with empty_cluster() as client:
        client.cluster.adapt(minimum=0, maximum=1, interval="50ms")
        assert blockip.solve(problem, "native", client=client).objective == blockip.solve(problem, "native").objective


def test_the_wait_for_a_worker_ends_at_the_time_limit_on_ctrl_c_or_with_advice(monkeypatch):
    def ctrl_c(objective, bound):
        if client.futures:
            raise KeyboardInterrupt

    problem = as_problem(haulage(20, seed=1))
    with empty_cluster() as client:
        assert method.solve(problem, Limits(watch=ctrl_c), client).interrupted
        result = blockip.solve(problem, "native", time_limit=0.2, client=client)
        assert (result.status, result.reason) == ("unknown", "The native search reached the time limit.")
        monkeypatch.setattr(workers, "WORKER_SECONDS", 0)
        with pytest.raises(blockip.Error, match="has no workers"):
            blockip.solve(problem, "native", client=client)


def test_a_solution_is_kept_when_the_workers_go_and_the_solve_is_stopped():
    problem, gone = as_problem(haulage(300, seed=1)), []

    def watch(objective, bound):
        if objective < float("inf") and not gone:
            client.cluster.scale(0)
            client.cluster.sync(client.cluster._correct_state)
            gone.append(objective)
            return False
        return bool(gone)

    with empty_cluster() as client:
        client.cluster.scale(1)
        result = conclude(problem, "native", method.solve(problem, Limits(watch=watch), client))
    assert (result.status, result.objective) == ("feasible", pytest.approx(gone[0]))


@pytest.mark.parametrize("method", ["auto", "native"])
@pytest.mark.parametrize("exchanges", [0, 2])
def test_a_client_that_is_closed_before_or_during_the_solve(method, exchanges, monkeypatch):
    calls, exchange = itertools.count(1), cluster.Cluster.exchange

    def exchange_after_closing(self, requests):
        if next(calls) == exchanges:
            client.close()
        return exchange(self, requests)

    monkeypatch.setattr(cluster.Cluster, "exchange", exchange_after_closing)
    with empty_cluster() as client:
        client.cluster.scale(1) if exchanges else client.close()
        with pytest.raises(blockip.Error, match="client is closed"):
            blockip.solve(as_problem(haulage(300, seed=1)), method, client=client)


def test_nested_blocks_stay_here_and_say_so(client):
    result = blockip.solve(as_problem(tree(2, (60,), seed=1)), "native", client=client)
    assert result.status == "optimal"
    assert "nested" in result.reason


def test_something_that_is_no_client():
    with pytest.raises(blockip.Error, match=r"dask\.distributed\.Client"):
        blockip.solve(as_problem(haulage(20, seed=1)), "native", client="localhost")
