"""Holds the largest GENISYS unit to its targets, on an emulated Pico."""

from concurrent.futures import ProcessPoolExecutor
from statistics import mean

from benchmarks.targets import Results, finish, need_the_runtime, with_start_up
from testbed.largest_unit import BUSY, SIX, THREE, Rig, end, heap_free, largest, refit

__all__ = ["end", "refit"]  # the tests of earlier releases import them from here


def measure_logic() -> Results:
    rig, results = Rig(), Results()
    results.note("power-on to service", with_start_up(rig.in_service_ms))
    for polled in (False, True):
        times = []
        for count in range(20):
            times.append(rig.logic_ms(polled))
            rig.wait(20 + count)
        figure = f"{min(times):.1f} to {max(times):.1f} ms"
        results.hold(f"{BUSY} equations{', polled' * polled}", figure, max(times) <= 45, "45 ms")
    late = rig.timer_errors_ms(40)
    figure = f"{min(late):+.1f} to {max(late):+.1f} ms"
    results.hold("40 timer delays", figure, max(map(abs, late)) < 10, "within 10 ms")
    free = heap_free(largest(THREE))
    results.hold("heap free, with three contacts", f"{free:.1%}", free >= 0.5, "half")
    results.note("heap free, with six contacts", f"{heap_free(largest(SIX)):.1%}")
    return results


def measure_ports() -> Results:
    rig, results = Rig(), Results()
    errors = rig.errors() + rig.own_errors()  # it may have started in the middle of a message
    replies = rig.replies_ms(5000)
    figure = f"mean {mean(replies):.1f}, worst {max(replies):.1f} ms"
    results.hold(f"{len(replies)} replies", figure, max(replies) < 5, "within 5 ms")
    began, busy = rig.clock.now, rig.chip.pico.busy
    made, came = rig.traffic(10_000)
    awake = (rig.chip.pico.busy - busy) / (rig.clock.now - began)
    errors = rig.errors() - errors + rig.own_errors()
    figure = f"{came} of {made} changes, {errors} errors"
    results.hold("both ports busy", figure, came == made and not errors, "nothing lost")
    results.hold("awake meanwhile", f"{awake:.1%}", awake < 0.8, "under 80%")
    return results


def main() -> None:
    need_the_runtime()
    print("GENISYS takes a few minutes.", flush=True)
    with ProcessPoolExecutor() as pool:
        running = pool.submit(measure_logic), pool.submit(measure_ports)
    finish(*(one.result() for one in running))


if __name__ == "__main__":
    main()
