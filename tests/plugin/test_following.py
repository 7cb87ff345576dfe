import weakref

from psygnal import SignalInstance

from napari_normal_cs.plugin.widgets.following import follow


def test_a_signal_may_be_emitted_while_a_listener_is_being_collected():
    class Listener:
        def hear(self, value):
            heard.append(value)

    signal, heard, closed, still_open = SignalInstance((int,)), [], Listener(), Listener()
    follow(signal, closed.hear)
    follow(signal, still_open.hear)
    signal.emit(1)
    # Python clears all weak references to an object, and then calls back, the newest first.
    weakref.finalize(closed, signal.emit, 2)
    del closed
    assert heard == [1, 1, 2]
    assert len(signal) == 1
