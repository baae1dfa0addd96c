"""Other libraries' algorithms, on white data of shape (n_samples, n_components).

None of them takes a callback, so progress and cancelling ride on what they call in each iteration.
"""

import warnings
from typing import Any

import numpy as np

from eegstudio.methods.arrays import FloatArray
from eegstudio.methods.ica.efica import Separation
from eegstudio.progress import Progress

_USUAL_ITERATIONS = 100


class _Counter:
    """Their distance from the end is unknown, so the fraction only approaches 1."""

    def __init__(self, progress: Progress) -> None:
        self.count = 0
        self._progress = progress

    def report(self) -> None:
        self._progress(self.count / (self.count + _USUAL_ITERATIONS))

    def step(self) -> None:
        self.count += 1
        self.report()


def fastica(
    white: FloatArray, rng: np.random.Generator, max_iter: int, tol: float, progress: Progress
) -> Separation:
    from sklearn.decomposition import FastICA

    counter = _Counter(progress)

    def tanh(u: FloatArray) -> tuple[FloatArray, FloatArray]:
        counter.step()
        np.tanh(u, out=u)
        return u, 1 - np.vecdot(u, u) / u.shape[-1]

    start = rng.standard_normal((white.shape[1],) * 2)
    model = FastICA(whiten=False, fun=tanh, max_iter=max_iter, tol=tol, w_init=start)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "FastICA did not converge")
        model.fit(white.astype(float))
    return Separation(model.components_, model.n_iter_, model.n_iter_ < max_iter)


def picard(
    white: FloatArray, rng: np.random.Generator, max_iter: int, tol: float, progress: Progress
) -> Separation:
    from picard import picard as solve
    from picard.densities import Tanh

    counter = _Counter(progress)

    class Density(Tanh):
        def score_and_der(self, sources: FloatArray) -> Any:
            counter.step()
            return super().score_and_der(sources)

        def log_lik(self, sources: FloatArray) -> Any:
            counter.report()
            return super().log_lik(sources)

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Picard did not converge")
        _, unmixing, _ = solve(
            np.ascontiguousarray(white.T),
            fun=Density(),
            whiten=False,
            centering=False,
            check_fun=False,
            max_iter=max_iter,
            tol=tol,
            random_state=int(rng.integers(2**31)),
        )
    return Separation(unmixing, counter.count, counter.count < max_iter)


def infomax(
    white: FloatArray, rng: np.random.Generator, max_iter: int, tol: float, progress: Progress
) -> Separation:
    """MNE's extended Infomax, which stops by its own rule, not by `tol`."""
    from mne.preprocessing import infomax as solve

    counter = _Counter(progress)

    class Shuffler(np.random.RandomState):
        def uniform(self, *args: Any, **kwargs: Any) -> Any:
            # Each pass over the data begins by drawing one number for every sample.
            if kwargs.get("size") == len(white):
                counter.step()
            else:
                counter.report()
            return super().uniform(*args, **kwargs)

    shuffler = Shuffler(int(rng.integers(2**31)))
    unmixing = solve(white.astype(float), max_iter=max_iter, rng=shuffler, verbose="error")
    return Separation(unmixing, counter.count, counter.count < max_iter)
