"""The 1-bit array estimators: 2 users, 32 antennas, pilots of 32."""

import importlib.util
from collections.abc import Iterator
from functools import partial

import numpy as np
from gnuradio.cfosync import onebit, onebit_cfo, resr_cfo
from gnuradio.cfosync._networks.model import INPUT, open_session
from gnuradio.cfosync._networks.resr import load_resr, network_input
from support.onebit import paper_blocks, reference_mle
from timing import Contest, Peer, copy_peer, flowgraph, timed


def contests() -> Iterator[Contest]:
    pilots = onebit.pilots(2, 32)
    blocks = paper_blocks(np.random.default_rng(1), pilots, 640, 10).samples
    yield Contest(
        "onebit mle",
        timed(lambda: onebit.estimate(blocks, pilots), len(blocks)),
        [Peer("NumPy", timed(lambda: reference_mle(blocks[:128], pilots), 128), 10)],
        "blocks",
    )
    streams = np.hstack(list(blocks[:, :8]))
    for name, make in (
        ("onebit_cfo ls", partial(onebit_cfo, 2, 8, method="ls")),
        ("onebit_cfo mle", partial(onebit_cfo, 2, 8)),
        ("resr_cfo", partial(resr_cfo, antennas=8)),
    ):
        job = flowgraph(make, streams, 1, outputs=8)
        yield Contest(f"{name}, 8 antennas", job, [copy_peer(streams)])
    if not importlib.util.find_spec("torch"):
        return
    from gnuradio.cfosync.learn import loop, printed

    inputs = network_input(blocks[:64], True)
    network = loop.WithFixedError(printed.printed_network("resr", 32, 32, 2)).eval()
    session = open_session(loop.export(network, [inputs[:2]], {0: "batch"}).SerializeToString())
    theirs = timed(lambda: [session.run(None, {INPUT: inputs}) for _ in range(3)], 192)
    shipped, batches = load_resr(None, 2, 32, None, 32), np.split(blocks, 10)
    yield Contest(
        "onebit ResR network, batches of 64",
        timed(lambda: [shipped.infer(batch) for batch in batches], len(blocks)),
        [Peer("the printed ResR", theirs, 8)],
        "blocks",
    )
    yield Contest(
        "onebit.estimate with ResR, batches of 64",
        timed(lambda: [onebit.estimate(batch, pilots, "resr") for batch in batches], len(blocks)),
        [Peer("the printed ResR", theirs, 8)],
        "blocks",
    )
