import sys
import threading

from erpstudio.live import priority
from tests.live.running import wait_until


def test_drawing_waits_for_a_prediction_but_not_for_ever(monkeypatch):
    order, waiter = [], threading.Thread(target=lambda: (priority.yield_to_urgent(), order.append("drawn")))
    with priority.urgent():
        priority.yield_to_urgent()
        monkeypatch.setattr(priority, "_MAX_YIELD", 60)
        waiter.start()
        wait_until(lambda: sys._current_frames()[waiter.ident].f_code.co_name == "wait")
        order.append("predicted")
    waiter.join()
    assert order == ["predicted", "drawn"]
