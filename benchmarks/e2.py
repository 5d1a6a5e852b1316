"""Measures an E2 central and two remotes on emulated Picos, at their keying pins."""

from concurrent.futures import ProcessPoolExecutor

from benchmarks.targets import Results, finish, need_the_runtime
from sparecard.sim.clock import MS
from testbed.e2_chips import chips, measure


def measure_network(bit_rate: int, boards: int) -> Results:
    system, results = chips(bit_rate, boards), Results()
    system.clock.run_until(1500 * MS)
    words, cycles = measure(system, 3000)
    name = f"{bit_rate} bit/s, {16 * boards} statuses"
    results.note(f"{name}: words", f"{min(words):.2f} to {max(words):.2f} bits")
    results.hold(f"worst of {len(cycles)} cycles", f"{max(cycles):.3f}", max(cycles) <= 1.1, "1.1")
    return results


def main() -> None:
    need_the_runtime()
    print("E2 takes a few minutes.", flush=True)
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(measure_network, (600, 600, 1200, 1200), (24, 256, 24, 256)))
    finish(*results)


if __name__ == "__main__":
    main()
