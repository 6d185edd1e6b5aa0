import json

import pytest

import spatemp_lab as sl


@pytest.fixture
def written(tmp_path):
    """Write text or bytes to a file, and give its path."""

    def written(content, name="t.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(
            content.encode(encoding) if isinstance(content, str) else content
        )
        return tmp_path / name

    return written


@pytest.fixture
def answers():
    """The options that `read` offers by label, for a file that it asks about."""

    def answers(file, match=None, **options):
        with pytest.raises(sl.InputError, match=match) as caught:
            sl.read(file, **options)
        assert caught.value.reading.preview is not None
        assert {remedy.target for remedy in caught.value.remedies} == {"source"}
        return {r.label: json.loads(json.dumps(r.options)) for r in caught.value.remedies}

    return answers
