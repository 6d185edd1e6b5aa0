import re

import pytest

from refresh_manual import PAGES, refresh, run_examples
from spatemp_lab import DownloadError

NUMBER = re.compile(r"[-−]?\d[\d,]*(?:\.(\d+))?(?:e([-+]\d+))?")


def differences(shown, printed):
    """Where two outputs differ by more than a last digit, which another machine can move."""
    if NUMBER.sub("#", shown).split() != NUMBER.sub("#", printed).split():
        return [f"the words differ; it now prints\n{printed}"]
    found = []
    for old, new in zip(NUMBER.finditer(shown), NUMBER.finditer(printed), strict=True):
        a, b = (float(match[0].replace("−", "-").replace(",", "")) for match in (old, new))
        last_digit = 10.0 ** (int(old[2] or 0) - len(old[1])) if old[1] else 0
        if abs(a - b) > 1.5 * last_digit + 1e-5 * abs(a):
            found.append(f"{old[0]} is now {new[0]}")
    return found


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_print_what_the_page_shows_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!https:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    try:
        results = list(run_examples(text))
    except DownloadError as error:
        pytest.skip(f"needs downloaded data. {str(error).partition('. ')[0]}")
    assert len(results) == text.count("```python\n")
    for result in results:
        if (shown := result.example["output"]) is not None:
            assert not differences(shown, result.printed), result.example["code"]


def test_an_output_that_is_out_of_date_is_noticed():
    assert not differences("rho 0.423 of 49", "rho  0.424 of 49")
    assert differences("rho 0.423 of 49", "rho 0.426 of 49") == ["0.423 is now 0.426"]
    assert differences("rho 0.423 of 49", "rho 0.423 of 48") == ["49 is now 48"]
    assert differences("rho 0.423 rises", "rho 0.423 falls")


def test_refreshing_fills_in_outputs_and_figures_and_keeps_the_prose(tmp_path):
    source = (
        "Before.\n\n```python\nx = 6\nprint('x is', x)\nx * 7\n```\n\n```text\n{}```\n\n"
        "```python\nfrom matplotlib.figure import Figure\nFigure()\n```\n\n"
        "![Empty](figures/empty.png)\n\nAfter.\n"
    )
    page = tmp_path / "page.md"
    page.write_text(source.format("old\n"), encoding="utf-8")
    refresh(page)
    assert page.read_text(encoding="utf-8") == source.format("x is 6\n42\n")
    assert (tmp_path / "figures" / "empty.png").read_bytes().startswith(b"\x89PNG")
