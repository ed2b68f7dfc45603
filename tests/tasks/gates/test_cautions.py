"""The warnings on series that are set aside."""

from factorcast.tasks.gates.cautions import set_aside
from factorcast.tasks.gates.suite import Finding


def test_many_series_share_a_warning_unless_each_needs_its_own_remedy():
    findings = [
        Finding(
            "fetched", check, name, "set aside", f"it is {check}", "", "", remedy=f"Mend {name}."
        )
        for check, names in {"stale": "abcdefgh", "implausible": "xyz"}.items()
        for name in names
    ]
    shared, *single = set_aside(findings, str.upper)
    assert "A, B, C, D, E, F and 2 more" in shared.plain
    assert shared.plain.endswith("it is stale.")
    assert [each.full for each in single] == [
        f"The gates set aside {name.upper()} ({name}): it is implausible. Mend {name}."
        for name in "xyz"
    ]
