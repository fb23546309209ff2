import numpy as np
import pytest
from PIL import Image

from erpstudio.protocol.loading import load_preset
from erpstudio.protocol.presentation import STARTERS, StimulusSet
from erpstudio.protocol.presenter.stimulus_files import available_files
from stimuli.library import file_path
from stimuli.media import Field, loudness, read_picture, read_sound, read_video
from stimuli.starter import starter_file

FIELD = Field((80, 60), "#ffffff", enlarge=True)


@pytest.mark.parametrize(("name", "medium"), STARTERS.items())
def test_a_starter_set_gives_different_readable_files(name, medium):
    source = StimulusSet(starter=name)
    names = available_files(source, medium, name)
    first, last = (file_path(source, file) for file in (names[0], names[-1]))
    assert first.read_bytes() != last.read_bytes()
    if medium == "sound":
        samples, seconds = read_sound(last, 48000, 1.5)
        assert seconds == 1.5 and loudness(samples) > 0.005
    elif medium == "video":
        clip = read_video(last, FIELD, 1.5)
        assert clip.seconds == pytest.approx(1.5, abs=0.05) and clip.frames[0] != clip.frames[5]
    else:
        assert 0.05 < read_picture(last, FIELD).luminance() < 0.99


def test_outdated_stand_ins_leave_the_cache_and_faces_have_no_skin_colour(tmp_path, monkeypatch):
    monkeypatch.setenv("ERPSTUDIO_HOME", str(tmp_path))
    (old := tmp_path / "cache" / "starter-1" / "infant faces").mkdir(parents=True)
    faces = [Image.open(starter_file(name, "00.png")) for name in ("infant faces", "adult faces")]
    assert not old.parent.exists()
    assert [(face.mode, face.getpixel((240, 175))) for face in faces] == [("L", 255)] * 2


@pytest.mark.parametrize("name", ["words", "letter strings"])
def test_no_letter_lies_under_the_fixation_dot(name):
    for index in range(48):
        assert np.asarray(Image.open(starter_file(name, f"{index:02}.png")))[140:160, 190:210].min() == 255


def test_colour_does_not_tell_the_n170s_classes_apart():
    for spec in load_preset("n170").classes.values():
        pixels = np.asarray(Image.open(starter_file(spec.starter, "01.png")).convert("RGB"))
        assert np.ptp(pixels, axis=2).max() == 0


def test_both_classes_of_the_n400_have_the_same_primes_and_no_pair_in_common():
    related, unrelated = (
        [starter_file(f"{name} words/primes", f"{index:02}.png").read_bytes() for index in range(48)]
        for name in ("related", "unrelated")
    )
    assert sorted(related) == sorted(unrelated) and all(map(bytes.__ne__, related, unrelated))


def test_making_a_prime_leaves_the_other_files_in_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ERPSTUDIO_HOME", str(tmp_path))
    made = [starter_file(name, "00.png") for name in ("animals", "related words", "related words/primes")]
    assert [path.is_file() for path in made] == [True] * 3
