"""`jacd.sweep`."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial

from ..errors import positive, require, whole
from ..files import PathLike
from ..keys.protocol.party import check_settings
from ..keys.result import DEFAULT_EPSILON
from ..keys.samples import MAX_SAMPLES
from ..keys.schemes.base import MAX_KEY_LEVELS
from ..theory.design import BALANCES
from .grid import AXES, Point, SchemeChoice, grid
from .resume import ResumeFile
from .rows import Rows
from .summary import summarise
from .trial import Outcome, Settings, run_trial
from .workers import check_portable, run_jobs

OVERSAMPLING = 20  # the default sample rate over the Doppler: more samples a fade add no secret bits
DEFAULT_SAMPLES, DEFAULT_REPEATS = 100_000, 5
Numbers = float | Iterable[float]


class Interrupted(KeyboardInterrupt):
    """Ctrl-C in a sweep, whose finished trials are in the file `path`."""

    def __init__(self, path: PathLike, finished: int, total: int) -> None:
        self.path, self.kept = os.fspath(path), f"{finished} of {total} trials are kept"
        super().__init__(f"{self.kept}; to go on, run the same sweep with resume={self.path!r}")


def _check(points: Sequence[Point], settings: Settings) -> None:
    for point in points:
        if settings.keys:
            require(
                (point.levels or 0) <= MAX_KEY_LEVELS,
                f"a key takes at most {MAX_KEY_LEVELS} levels, not {point.levels}: for raw figures alone, "
                "give keys=False (--no-keys)",
            )
        else:
            require(
                callable(point.scheme) or point.scheme in BALANCES,
                f"the scheme {point.name} chooses its quantizer while it makes a key, so without keys it "
                "has nothing to count",
            )


def _rescued(settings: Settings, finished: Iterable[tuple[Point, int, Outcome]]) -> str:
    handle, path = tempfile.mkstemp(".jsonl", "jacd-sweep-")
    os.close(handle)
    kept = ResumeFile(path, settings)
    for trial in finished:
        kept.add(*trial)
    return path


def sweep(
    *,
    rho: Numbers = 0.84,
    snr_db: float | Iterable[float | None] | None = None,
    k_factor: Numbers = 0.0,
    sample_rate: Numbers | None = None,
    levels: int | Iterable[int | None] | None = None,
    scheme: SchemeChoice | Iterable[SchemeChoice] | Mapping[str, SchemeChoice] = "jacd",
    doppler: float = 1.0,
    samples: int = DEFAULT_SAMPLES,
    repeats: int = DEFAULT_REPEATS,
    seed: int = 1,
    keys: bool = True,
    epsilon: float = DEFAULT_EPSILON,
    resume: PathLike | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Rows:
    """Simulate every combination of the settings, and give theory, measurement and secret rate for each.

    The first six arguments each take one value or several. A row depends only on its own settings: not
    on the other points, the workers, or whether the sweep was resumed.

    Args:
        rho: The correlation of the two channels' powers, in [0, 1].
        snr_db: The signal-to-noise ratio at both ends, in dB. None means no noise.
        k_factor: The line of sight's power over the scattered power, as a ratio. 0 is Rayleigh fading.
        sample_rate: In Hz. By default 20 times the Doppler.
        levels: The number of bins: up to 8, or 256 without keys. By default each scheme's key chooses its
            own, and the row says which; without keys, 4. A function and the schemes that have only two
            get one row whatever is given here.
        scheme: A balance of `design_quantizer` ("jacd", "acd", "equiprobable", "uniform", "sampled"),
            any scheme of `generate_key`, or "FILE.py:function". A dict, or "NAME=SCHEME", gives each its
            name in the rows.
        doppler: The maximum Doppler shift, in Hz.
        samples: The length of each repeat. A key has a fixed cost, so short ones lower the secret rate.
        repeats: Independent channels for each point. The secret rate's interval needs two or more.
        seed: Fixes the channels. All points share it, which makes their differences less noisy.
        keys: Whether to run `generate_key` on each repeat, which takes most of the time.
        epsilon: As for `generate_key`.
        resume: A file that keeps each finished trial, so that running the sweep again, or one with more
            points or repeats, does only what is missing. It is made if it does not exist. Without
            one, Ctrl-C saves the finished trials in a temporary file, and names it.
        workers: The number of processes; by default one for each core. 1 runs in this process.
        executor: Any `concurrent.futures` executor to use instead, such as Dask's `client.get_executor()`.
        progress: Whether to show a bar, on a terminal or in a notebook.

    Returns:
        A list with one flat dict for each point, ready for `pandas.DataFrame`, `jacd.plots` or its own
        `to_csv(path)`. Beside the settings, a row has the raw `p_same`, `bit_disagreement`, `mean_run` and
        `worst_bin_run` (samples), `jacd` (s), `sample_kgr` and `excursion_kgr` (bit/s), each also with
        `theory_` before it; and `secret_rate` (bit/s). `_low` and `_high` give 95% intervals.

    >>> rows = sweep(rho=[0.84, 0.95], keys=False, workers=1)
    >>> for row in rows:
    ...     print(row["rho"], f"{row['theory_mean_run']:.1f} {row['mean_run']:.1f}")
    0.84 3.5 3.5
    0.95 3.9 3.9
    """
    check_settings(None, True, "auto", None, epsilon)
    settings = Settings(
        whole("samples", samples, 1, MAX_SAMPLES), whole("seed", seed), bool(keys), float(epsilon)
    )
    repeats, doppler = whole("repeats", repeats, 1), positive("doppler", doppler)
    rate = OVERSAMPLING * doppler if sample_rate is None else sample_rate
    points = grid(dict(zip(AXES, (rho, snr_db, k_factor, rate, levels, scheme))), doppler, settings.keys)
    _check(points, settings)
    for name, function in {point.name: point.scheme for point in points if callable(point.scheme)}.items():
        check_portable(function, name, executor, workers)

    kept = None if resume is None else ResumeFile(resume, settings)
    warnings = kept.warnings() if kept else []
    trials = [(point, repeat) for point in points for repeat in range(repeats)]
    outcomes = {at: found for at, trial in enumerate(trials) if kept and (found := kept.get(*trial))}
    # A function may have been edited since, so a worker checks that its labels are still the same.
    due = [at for at, (point, _) in enumerate(trials) if at not in outcomes or callable(point.scheme)]

    def finished(job: int, outcome: Outcome) -> None:
        outcomes[due[job]] = outcome
        if kept:
            kept.add(*trials[due[job]], outcome)

    jobs = [partial(run_trial, *trials[at], settings, outcomes.get(at)) for at in due]
    try:
        run_jobs(jobs, executor, workers, progress, finished)
    except KeyboardInterrupt:
        path = resume or _rescued(settings, [(*trials[at], outcome) for at, outcome in outcomes.items()])
        raise Interrupted(path, len(outcomes), len(trials)) from None
    rows = Rows(
        summarise(point, settings, [outcomes[at * repeats + repeat] for repeat in range(repeats)])
        for at, point in enumerate(points)
    )
    rows.warnings = warnings
    return rows
