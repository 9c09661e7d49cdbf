import os
from urllib.parse import quote

import pytest

from insula.dsp.errors import InputError
from insula.service.features.calibration.pictures import Pictures
from insula.service.limits import MAX_PICTURE_LABELS
from support.pictures import png

PNG = png()


def test_a_picture_is_uploaded_listed_served_and_deleted(service):
    url = f"/v1/pictures/{quote('très #1 & 50%')}"
    for _ in range(2):
        assert service.http.post(url, content=PNG).status_code == 204
    (found,) = service.http.get("/v1/pictures").json()
    assert (found["label"], len(found["files"])) == ("très #1 & 50%", 1)
    served = service.http.get(f"{url}/{found['files'][0]}")
    assert (served.content, served.headers["content-type"]) == (PNG, "image/png")
    assert [service.http.delete(url).status_code for _ in range(2)] == [204, 404]
    assert service.http.get(f"{url}/{found['files'][0]}").status_code == 404


@pytest.mark.parametrize("label", ["", "..", "../up", "a\\b", "a:b", "a,b", "a\0", " a", "x" * 65])
def test_an_odd_label_is_refused_and_writes_nothing(tmp_path, label):
    with pytest.raises(InputError, match="cannot be a label"):
        Pictures(tmp_path / "pictures").add(label, PNG)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("content", [b"", b"<svg></svg>", b"RIFF1234WAVE"])
def test_what_is_not_a_picture_is_refused(tmp_path, content):
    with pytest.raises(InputError, match="use JPEG"):
        Pictures(tmp_path).add("happy", content)


def test_a_clinics_folder_shows_only_its_pictures_and_loses_nothing_else(tmp_path):
    folder = tmp_path / "pictures" / "sad"
    folder.mkdir(parents=True)
    for name in ("One.JPG", "._One.JPG", "credits.txt", "a.svg", os.fsdecode(b"\xff.png")):
        (folder / name).write_bytes(PNG)
    (tmp_path / "private.png").write_bytes(PNG)
    (folder / "link.png").symlink_to(tmp_path / "private.png")
    pictures = Pictures(folder.parent)
    assert list(pictures.files("sad")) == ["One.JPG"]
    assert pictures.files("..") == {}
    assert pictures.remove("sad")
    assert len(list(folder.iterdir())) == 5


@pytest.mark.parametrize("name", ["Screenshot 9.41\N{NARROW NO-BREAK SPACE}AM.png", "saved.jfif"])
def test_a_picture_is_found_under_the_name_that_a_system_gives_it(tmp_path, name):
    (tmp_path / "sad").mkdir()
    (tmp_path / "sad" / name).write_bytes(PNG)
    assert list(Pictures(tmp_path).files("sad")) == [name]


@pytest.mark.parametrize("content", [PNG[:8], PNG[:45], b"\xff\xd8\xff and no more", b"GIF89a"])
def test_a_damaged_picture_is_refused(tmp_path, content):
    with pytest.raises(InputError, match="damaged"):
        Pictures(tmp_path).add("happy", content)
    assert list(tmp_path.iterdir()) == []


def test_case_makes_no_second_kind_and_one_picture_can_go_alone(tmp_path):
    pictures = Pictures(tmp_path)
    pictures.add("House", png(1))
    pictures.add("house", png(2))
    (tmp_path / "house").mkdir(exist_ok=True)
    (tmp_path / "house" / "copied.png").write_bytes(png(3))
    assert {label: len(files) for label, files in pictures.sets().items()} == {"House": 3}
    assert pictures.remove("House", "copied.png") and not pictures.remove("House", "../House")
    assert len(pictures.files("HOUSE")) == 2


def test_the_number_of_labels_is_bounded(tmp_path):
    pictures = Pictures(tmp_path)
    for number in range(MAX_PICTURE_LABELS):
        pictures.add(str(number), PNG)
    pictures.add("0", png(1))
    with pytest.raises(InputError, match="remove one"):
        pictures.add("more", PNG)
