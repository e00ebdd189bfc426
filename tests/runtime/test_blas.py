"""Blocks see one BLAS thread under both executors, and the caller gets its own back."""

from threadpoolctl import threadpool_info, threadpool_limits


def blas_threads():
    return max(library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas")


def test_a_block_sees_one_thread(toys, graph_of, in_process):
    class Asks(toys.Total):
        def report(self):
            return {"threads": self._threads}

        def start(self):
            super().start()
            self._threads = blas_threads()

    with threadpool_limits(2, "blas"):
        result = graph_of(source=toys.Count(), sink=Asks()).run(in_process=in_process)
        assert (result.summary["threads"], blas_threads()) == (1, 2)


def test_runs_that_overlap_keep_the_limit_and_leave_none_behind(toys, graph_of, eventually):
    def endless():
        graph = graph_of(source=toys.Count(items=-1), sink=toys.Total(pause_seconds=0.002))
        run = graph.start(in_process=True)
        eventually(lambda: run.snapshot().get("items"))
        return run

    with threadpool_limits(2, "blas"):
        with endless() as first, endless():
            first.stop()
            first.wait()
            assert blas_threads() == 1
        assert blas_threads() == 2
