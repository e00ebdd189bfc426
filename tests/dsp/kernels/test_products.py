import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

from solitonflow.dsp.kernels.products import on_one_thread


def blas_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def test_a_product_runs_on_one_thread_and_leaves_the_users_setting_as_it_was():
    during = []

    class Watched(np.ndarray):
        def __matmul__(self, other):
            during.append(next(x for x in threadpool_info() if "numpy" in x["filepath"])["num_threads"])
            return np.asarray(self) @ other

    a, b = np.random.default_rng(0).normal(size=(2, 40, 40))
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        product = on_one_thread(a.view(Watched), b)
        assert blas_threads() == before
    assert during == [1]
    np.testing.assert_allclose(product, np.einsum("ij,jk", a, b), atol=1e-12)
