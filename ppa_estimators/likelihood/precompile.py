"""At first use, compiling the sampler in another process while this one runs the tests."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

import numpy as np

from ppa_core import Box, Pattern
from ppa_core.kernel_cache import awaits_compiling
from ppa_core.parallel import process_pool, worker_count
from ppa_estimators.likelihood.chains._sweep import sweep
from ppa_estimators.likelihood.chains.chain import Chain
from ppa_estimators.likelihood.chains.profile import kernel_of
from ppa_estimators.likelihood.chains.sampler import Sampler
from ppa_estimators.likelihood.chains.site import Site
from ppa_estimators.likelihood.chains.stage import Freedom
from ppa_estimators.likelihood.start import Start


@contextmanager
def compiling_sampler() -> Iterator[Callable[[], object]]:
    """Gives a function that waits until the sampler's kernels are in the cache.

    It only saves time. If the other process fails, this one compiles them when it needs them.
    """
    wait: Callable[[], object] = tuple
    with ExitStack() as stack:
        if worker_count(None) > 1 and awaits_compiling(sweep):
            with suppress(OSError):
                wait = partial(_join, stack.enter_context(process_pool(1)).submit(_compile_sweep))
        yield wait


def _join(other: Future[None]) -> None:
    """Compile the sampler's other kernel here, which takes about as long as is left to wait."""
    _empty_chain().members()
    other.exception()


def _compile_sweep() -> None:
    _empty_chain().move_clusters()


def _empty_chain() -> Chain:
    rng, window = np.random.default_rng(0), Box((0, 0), (1, 1))
    pattern = Pattern(window.sample(50, rng), window)
    site, start = Site.of(pattern, 0.05), Start(0, 0.05, 5)
    return Sampler(site, kernel_of(None, 2), start, rng, Freedom.SIZES, chains=1).chains[0]
