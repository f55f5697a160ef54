import pytest

from femheat.output.pictures.fields.canvas import Canvas


@pytest.fixture
def written(monkeypatch):
    """Every text that is put into a picture, with its place."""
    texts, write = {}, Canvas.write

    def recording(canvas, text, place, *arguments, **keywords):
        texts.setdefault(text, place)
        write(canvas, text, place, *arguments, **keywords)

    monkeypatch.setattr(Canvas, "write", recording)
    return texts
