import io

import imageio_ffmpeg
import numpy as np
import pytest
import soundfile
from PIL import Image

from erpstudio.protocol.loading import load_preset, parse_protocol
from erpstudio.protocol.schedule import make_schedule
from stimuli.checking import check_stimuli, class_files, stand_in_notice, thumbnail
from stimuli.library import Library
from stimuli.media import Field, read_picture, read_video

FIELD = Field((80, 60), "#ffffff", enlarge=True)


def own(folder, modality, match="[]"):
    for name in "ab":
        (folder / name).mkdir(exist_ok=True)
    classes = "\n".join(f'classes.{name} = {{ folder = "{name}", modality = "{modality}" }}' for name in "ab")
    return parse_protocol(
        f'name = "own"\nparadigm = "categories"\n{classes}\nprocessing.epochs.a = {{ tmin = 0, tmax = 1 }}\n'
        f"presentation = {{ duration = 1, interval = 1, blocks = 2, match = {match} }}",
        folder=folder,
    )


def loaded(protocol):
    library, trials = Library(protocol, (80, 60), 48000), make_schedule(protocol, 0).trials
    assert library.load(trials) == []
    return library, sorted(trials[:2], key=lambda trial: trial.label)


def write_tone(path, seconds=1.0, level=0.5, rate=44100):
    soundfile.write(path, level * np.sin(2 * np.pi * 440 * np.arange(round(seconds * rate)) / rate), rate)


def test_stand_ins_are_called_that_and_can_be_previewed(tmp_path):
    protocol = load_preset("categories")
    assert "stand-ins" in stand_in_notice(protocol)
    assert stand_in_notice(own(tmp_path, "picture")) is None
    (path,) = class_files(protocol, "mechanical", max_files=1)
    assert Image.open(io.BytesIO(thumbnail(path, "video"))).size == (128, 96)


def test_a_photograph_is_turned_as_its_exif_data_says(tmp_path):
    image, exif = Image.new("RGB", (80, 60), "blue"), Image.Exif()
    image.paste("red", (0, 0, 40, 60))
    exif[0x0112] = 6  # the left edge is the top
    image.save(tmp_path / "a.jpg", exif=exif)
    shown = read_picture(tmp_path / "a.jpg", FIELD).frame(0)
    assert np.allclose(
        [shown.getpixel(at) for at in ((40, 10), (40, 50), (3, 30))], [(255, 0, 0), (0, 0, 255), (255,) * 3], atol=9
    )


@pytest.mark.parametrize(
    ("mode", "colour", "expected"), [("RGBA", (0, 0, 0, 0), 255), ("I;16", 32768, 128), ("1", 0, 0), ("L", 77, 77)]
)
def test_any_kind_of_pixel_is_shown_right(mode, colour, expected, tmp_path):
    Image.new(mode, (8, 6), colour).save(tmp_path / "a.png")
    assert read_picture(tmp_path / "a.png", FIELD).frame(0).getpixel((4, 3)) == (expected,) * 3


@pytest.mark.parametrize(("match", "shares"), [("[]", [1 / 16, 1]), ('["size"]', [1, 1])])
def test_sizes_are_matched_on_request(match, shares, tmp_path):
    protocol = own(tmp_path, "picture", match)
    for name, size in (("a", (20, 15)), ("b", (800, 600))):
        Image.new("RGB", size).save(tmp_path / name / "x.png")
    library, items = loaded(protocol)
    assert [1 - library.clip(item).luminance() for item in items] == pytest.approx(shares)


def test_luminance_is_matched_on_request(tmp_path):
    protocol = own(tmp_path, "picture", '["size", "luminance"]')
    for name, (low, high) in (("a", (0, 90)), ("b", (150, 256))):
        noise = np.random.default_rng(0).integers(low, high, (60, 80, 3), dtype=np.uint8)
        Image.fromarray(noise).save(tmp_path / name / "x.png")
    library, items = loaded(protocol)
    dark, bright = ((np.asarray(library.clip(item).frame(0)) / 255) ** 2.2 for item in items)
    assert dark.mean() == pytest.approx(bright.mean(), rel=0.02)


def test_sounds_are_resampled_and_matched_in_loudness(tmp_path):
    protocol = own(tmp_path, "sound", '["loudness"]')
    write_tone(tmp_path / "a" / "é 1.wav", level=0.9)
    write_tone(tmp_path / "b" / "x.flac", level=0.02, rate=22050)
    library, items = loaded(protocol)
    for samples in map(library.sound, items):
        assert samples.shape == (48000, 2) and samples.std() == pytest.approx(0.1, rel=0.01)
        assert np.abs(np.fft.rfft(samples[:, 0])).argmax() == 440


def test_a_real_video_plays_its_frames_at_their_times(tmp_path):
    writer = imageio_ffmpeg.write_frames(str(tmp_path / "-my film.mp4"), (64, 48), fps=10)
    writer.send(None)
    for index in range(20):
        writer.send(bytes([10 * index]) * (64 * 48 * 3))
    writer.close()
    clip = read_video(tmp_path / "-my film.mp4", FIELD, 1.0)
    assert (len(clip.frames), clip.seconds) == (10, 2.0)
    greys = [clip.frame(clip.index_at(seconds)).getpixel((32, 24))[0] for seconds in (0, 0.5, 0.59, 5)]
    assert greys == pytest.approx([0, 50, 50, 90], abs=3)


@pytest.mark.parametrize(
    ("modality", "suffix"), [("picture", "jpg"), ("sound", "wav"), ("video", "mp4"), ("video", "gif")]
)
def test_unreadable_and_missing_files_are_named_before_the_run(modality, suffix, tmp_path):
    protocol = own(tmp_path, modality)
    (tmp_path / "a" / f"broken.{suffix}").write_text("not what it claims to be")
    missing, unreadable = check_stimuli(protocol)
    assert missing.fatal and f"has no {modality}s" in missing.text
    assert unreadable.fatal and f"broken.{suffix}" in unreadable.text


def test_a_playlist_named_like_a_video_opens_no_other_file(tmp_path):
    protocol = own(tmp_path, "video")
    first, second = (Image.new("RGB", (8, 6), colour) for colour in ("red", "blue"))
    for name in "ab":
        first.save(tmp_path / name / "real.gif", save_all=True, append_images=[second], duration=500)
    (tmp_path / "a" / "list.mp4").write_text("ffconcat version 1.0\nfile real.gif\n")
    (problem,) = check_stimuli(protocol)
    assert problem.fatal and "list.mp4" in problem.text


def test_a_wrong_length_warns_and_silence_is_refused(tmp_path):
    protocol = own(tmp_path, "sound")
    write_tone(tmp_path / "a" / "long.wav", seconds=3)
    write_tone(tmp_path / "a" / "right.wav")
    write_tone(tmp_path / "b" / "mute.wav", level=0)
    silent, long = check_stimuli(protocol)
    assert silent.fatal and "mute.wav" in silent.text
    assert not long.fatal and long.text.endswith(": a/long.wav (3 s).")
