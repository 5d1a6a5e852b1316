import pytest

from sparecard_core.check_report import describe, verdict_of


def test_a_check_is_its_result_and_its_name():
    check = {"name": "UART", "result": "skipped", "faults": []}
    assert list(describe(check)) == ["skipped UART"]


def test_a_failed_check_stands_out_and_lists_its_faults():
    check = {"name": "UART", "result": "failed", "faults": ["no start bit", "no stop bit"]}
    assert list(describe(check)) == [
        "FAILED  UART",
        "          no start bit",
        "          no stop bit",
    ]


def test_a_figure_is_set_in_columns_beside_its_limit_and_the_emulators():
    figure = {"measured": 1.50, "unit": "ms", "bound": "under", "limit": 3, "emulator": 2.0}
    check = {"name": "latency", "result": "passed", "faults": [], "figure": figure}
    assert list(describe(check)) == [
        "passed  latency             1.5 ms     under 3 ms       the emulator has 2 ms"
    ]


@pytest.mark.parametrize(
    ("results", "verdict"),
    [
        (["passed", "passed"], "passed"),
        (["passed", "skipped"], "passed in part"),
        (["skipped", "failed", "passed"], "failed"),
    ],
)
def test_the_verdict_is_the_worst_of_the_results(results, verdict):
    assert verdict_of(results) == verdict
