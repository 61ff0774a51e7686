import io

from rich.console import Console

from ptzd.cli.plans.plan_columns import print_columns


def test_columns_line_up_and_the_last_wraps_between_names():
    out = Console(file=io.StringIO(), width=40)
    rows = [("東門", "5.0 s", "north-gate, south-gate, [red]well"), ("yard\a", "12.0 s", "")]
    print_columns(out, "Promises", "target,>gap,note", rows)
    assert out.file.getvalue().splitlines() == [
        "Promises",
        "",
        " target      gap   note",
        " " + "─" * 38,
        " 東門      5.0 s   north-gate,",
        "                   south-gate,",
        "                   [red]well",
        " yard     12.0 s",
        "",
    ]
