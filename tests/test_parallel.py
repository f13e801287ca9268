import time
import tracemalloc

import pytest

from cdsim.parallel import Chunks, Workers, map_chunks


@pytest.mark.parametrize(("total", "size"), [(0, 4), (1, 4), (8, 4), (9, 4), (7, 1)])
def test_chunks_cover_the_paths_as_a_list_would(total, size):
    listed = list(enumerate(min(size, total - start) for start in range(0, total, size)))
    assert (list(Chunks(total, size)), len(Chunks(total, size))) == (listed, len(listed))
    assert list(Chunks(total, size, 1, 3)) == listed[1:3]


@pytest.mark.filterwarnings("ignore:.*tasks.*(not used|cancelled)")
@pytest.mark.parametrize("jobs", [1, 2])
def test_the_first_of_a_million_chunks_takes_little_memory(jobs):
    list(map_chunks(sum, Chunks(1, 1)))
    tracemalloc.start()
    results = map_chunks(sum, Chunks(10**6, 1), Workers(jobs))
    first, peak = next(results), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert first == 1 and peak < 10**7
    results.close()


def test_workers_wait_for_a_slow_reader(monkeypatch):
    monkeypatch.setattr("cdsim.parallel._WINDOW_PER_JOB", 3)
    begun = []
    for read in map_chunks(lambda chunk: begun.append(chunk) or chunk, range(20), Workers(2)):
        time.sleep(0.002)
        assert len(begun) <= read + 6
    assert (read, sorted(begun)) == (19, list(range(20)))
