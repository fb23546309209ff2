import threading
import time

from erpstudio.live import priority


def test_drawing_waits_for_a_prediction_but_not_for_ever(monkeypatch):
    order, waiter = [], threading.Thread(target=lambda: (priority.yield_to_urgent(), order.append("drawn")))
    with priority.urgent():
        priority.yield_to_urgent()
        monkeypatch.setattr(priority, "_MAX_YIELD", 60)
        waiter.start()
        time.sleep(0.05)
        order.append("predicted")
    waiter.join()
    assert order == ["predicted", "drawn"]
