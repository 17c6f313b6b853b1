import multiprocessing

import numpy as np

from tests.tui.driver import asynchronous, headless, sitting
from tests.user import BOWL, write_problem


@asynchronous
async def test_setup_starts_workers_during_a_run_and_no_number_changes(tmp_path):
    plain = "import functools; objective = functools.partial(objective); del gradient"
    folder = write_problem(tmp_path / "p", BOWL, plain)
    async with sitting(folder, folder, how_often_to_stop=5) as user:
        await user.to_runtime()
        await user.choose("quit")
        await user.choose("INITIALIZE")
        await user.fill(workers=2)
        await user.press("escape")
        await user.reach("RUNTIME")
        assert len(multiprocessing.active_children()) == 2 and user.run.iteration == 10
        assert np.array_equal(user.run.x, headless(folder, 10, folder, None).x)
    assert not multiprocessing.active_children()
