import pytest

from femheat.errors import InputError
from femheat.text.encodings import MAX_FILE_BYTES, read_text

WESTERN = '# Wärmedämmung, Größe, isolação – “été”\nambient = "20 °C"\nh = "8 W/m²K"\n'
EASTERN = "# Минеральная вата\n# پشم سنگ\nk = 0.04\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "mes données вата پشم.toml"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_unicode(path, encoding, mark, line_end):
    for text in (WESTERN, EASTERN, ""):
        path.write_bytes((mark + text.replace("\n", line_end)).encode(encoding))
        assert read_text(path) == text


@pytest.mark.parametrize("encoding", ["cp1252", "utf-32"])
def test_other_encodings(path, encoding):
    path.write_bytes(WESTERN.encode(encoding))
    assert read_text(str(path)) == WESTERN


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("a = 1\n# вата".encode("cp1251"), "line 2.*code page"),
        ("# پشم".encode("cp1256"), "code page"),
        ("°C".encode() + "°C".encode("cp1252"), "code page"),
        (b"a = \x81", "code page"),
        (b"\xef\xbb\xbf20 \xb0C", "damaged UTF-8"),
        ("abc".encode("utf-16")[:-1], "damaged UTF-16"),
        (b"PK\x03\x04", "workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (bytes(100), "binary"),
    ],
)
def test_refusals_name_the_file_and_the_cause(path, data, cause):
    path.write_bytes(data)
    with pytest.raises(InputError, match=cause) as refusal:
        read_text(path)
    assert refusal.value.file == str(path)


def test_paths_that_are_no_file(tmp_path):
    for name, cause in [("a", "not exist"), ("", "folder"), ("\0", "name"), ("a" * 999, "read")]:
        with pytest.raises(InputError) as refusal:
            read_text(tmp_path / name)
        assert cause in refusal.value.reason


def test_size_limit(path):
    path.write_bytes(b" " * (MAX_FILE_BYTES + 1))
    with pytest.raises(InputError, match="limit of 10 MB"):
        read_text(path)
