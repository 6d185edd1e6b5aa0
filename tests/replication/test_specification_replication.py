import pytest

from spatemp_lab.replication import schanne_specification as chapter
from spatemp_lab.replication import tally


@pytest.mark.download
def test_the_chapter_beside_the_us_states():
    tables = chapter.tables()
    assert all(table["ours"].notna().all() for table in tables.values())
    counts = tally(tables)
    assert counts["analogue"].tolist() == [24, 96, 48, 10, 0, 0]
    assert counts.loc["Table 5.1, critical values", "recovered"] == 4
    differing = tables["Table 5.10"].query("verdict == 'differs'")
    assert len(differing) == 46 and differing["reason"].str.contains("design is not printed").all()
    carried = chapter.conclusions()["carries over"]
    assert carried[["The levels have a unit root", "No region dominates"]].all()
    assert not carried["The dependence is semi-strong, not strong"]
