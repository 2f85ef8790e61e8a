"""The MU-MIMO equaliser: 6 users, 8 antennas, 8 data symbols."""

from collections.abc import Iterator

import numpy as np
from gnuradio import cfosync
from gnuradio.cfosync import mumimo
from gnuradio.cfosync.sim import mumimo as sim_mumimo
from support.mumimo import reference_equalize
from timing import Contest, Job, Peer, copy_peer, flowgraph, timed


def contests() -> Iterator[Contest]:
    rng = np.random.default_rng(1)
    cfo = np.resize([400, -400], 6) / sim_mumimo.RATE
    scene = sim_mumimo.uplink(rng, sim_mumimo.rayleigh_taps(rng, 100, 8, 6), cfo, 30)
    spectra = np.ascontiguousarray(scene.spectra(), np.complex64)
    training, pilots = mumimo.layout(8)
    millions = scene.samples[:, 0].size / 1e6

    def ours(method: str, given: np.ndarray | None) -> Job:
        return timed(lambda: mumimo.equalize(spectra, 6, training, pilots, given, method), millions)

    def real_time(rate: float) -> str:
        return f"{rate / 20:.2f} x real time at 20 MS/s"

    numpy = timed(lambda: reference_equalize(spectra, training, cfo, 1e-3, "modified"), millions)
    for name, given in (("given", cfo), ("estimated", None)):
        peers = [Peer("complex64 NumPy, offsets given", numpy, None if given is None else 8)]
        yield Contest(
            f"mumimo modified, offsets {name}", ours("modified", given), peers, note=real_time
        )
        peers = [Peer("modified", ours("modified", given), 0.25)]
        yield Contest(f"mumimo ici, offsets {name}", ours("ici", given), peers, note=real_time)

    samples = sim_mumimo.as_stream(rng, scene, 30)[0][:, :100_000]
    receiver = flowgraph(
        lambda: [cfosync.schmidl_cox(256, 32, channels=8), cfosync.mumimo_equalizer(6, 8, 8)],
        samples,
        outputs=6,
    )
    yield Contest(
        "schmidl_cox and mumimo_equalizer, all antennas",
        receiver,
        [copy_peer(samples)],
        note=lambda rate: real_time(rate / 8),
    )
