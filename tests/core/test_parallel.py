import pytest
from threadpoolctl import ThreadpoolController

from idid_cli import running, upsample
from idid_cli.core import parallel
from idid_cli.core.samples import Coding
from tests.support import noise


def test_blas_is_held_to_one_thread_and_let_go_again(monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    parallel._blas_controller.cache_clear()
    blas = ThreadpoolController().select(user_api="blas")

    def most_threads(_=None):
        with parallel.single_threaded_blas():
            pass
        return max(library["num_threads"] for library in blas.info())

    with blas.limit(limits=2), running(threads=3):
        assert parallel.parallel_map(most_threads, range(6)) == [1] * 6
        assert most_threads() == 2


def test_a_small_image_does_not_wake_the_threads_of_blas(monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    parallel._blas_controller.cache_clear()
    blas, seen = ThreadpoolController().select(user_api="blas"), set()
    monkeypatch.setattr(
        Coding, "store", lambda *_: seen.update(b["num_threads"] for b in blas.info())
    )
    with blas.limit(limits=2):
        upsample(noise((8, 8)))
    assert seen == {1}


def test_results_keep_their_order_and_progress_counts_up():
    seen = []
    with running(threads=4, progress=lambda *report: seen.append(report)):
        assert parallel.parallel_map(abs, range(0, -50, -1), "stage") == list(range(50))
    assert seen == [("stage", done, 50) for done in range(1, 51)]


def test_an_error_in_any_thread_reaches_the_caller():
    with running(threads=3), pytest.raises(ZeroDivisionError):
        parallel.parallel_map(lambda number: 1 / number, range(-20, 20))


@pytest.mark.parametrize("threads", [1, 3])
def test_steps_within_parts_count_up_whether_too_few_or_too_many_are_taken(threads):
    def work(steps):
        for _ in range(steps):
            parallel.parallel_map(lambda _: parallel.report_step(), [0])

    seen = []
    with running(threads, lambda _, done, total: seen.append((done, total))):
        parallel.parallel_map(work, [2, 5, 9], "stage", steps=5)
    assert seen == sorted(set(seen))
    assert (len(seen), seen[-1]) == (3 + 5 + 5, (15, 15))
