"""Reading pictures, videos and sounds into memory."""

import contextlib
import io
import logging
import math
import struct
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps, ImageSequence

from erpstudio.protocol.presentation import Modality

_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "TIFF", "WEBP")
"""Pillow would hand some others to outside programs."""
_PILLOW_ERRORS = (OSError, ValueError, SyntaxError, EOFError, IndexError, struct.error, Image.DecompressionBombError)
_MAX_VIDEO_PIXELS = (960, 720)
"""A judgement: larger frames take too long to unpack and upload within a refresh. The graphics card enlarges these."""
_FADE_SECONDS = 0.005  # at the end of a sound that is cut, which would otherwise click; a judgement
_AUDIBLE = 0.01  # of a sound's peak, from which its loudness is measured; a judgement
_LUMINANCE_FRAMES = 8  # of a video, at most, over which its luminance is averaged; a judgement
_DEFAULT_GIF_MS, _DEFAULT_FPS = 100, 25  # judgements, for files that state no pace
_GAMMA = 2.2  # the usual approximation to sRGB
_LINEAR = (np.arange(256) / 255) ** _GAMMA
_LUMA = np.array([0.2126, 0.7152, 0.0722])  # the weights of red, green and blue in ITU-R BT.709


class Unreadable(Exception):
    """A file cannot be used; the message says why."""


@dataclass(frozen=True)
class Field:
    """The rectangle in which pictures and videos appear."""

    pixels: tuple[int, ...]
    colour: str
    enlarge: bool
    """Whether a small picture is scaled up to fill it. A large one is always scaled down."""

    def place(self, image: Image.Image, max_pixels: tuple[int, ...]) -> Image.Image:
        """Centre an image on a canvas of the field's shape, with no more pixels than needed or than `max_pixels`."""
        fit = min(self.pixels[0] / image.width, self.pixels[1] / image.height)
        scale = fit if self.enlarge else min(fit, 1.0)
        density = min(1.0, 1 / scale, max_pixels[0] / self.pixels[0], max_pixels[1] / self.pixels[1])
        width, height = (max(round(side * density), 1) for side in self.pixels)
        inner = (max(round(image.width * scale * density), 1), max(round(image.height * scale * density), 1))
        image = image.convert("RGBA" if image.has_transparency_data else "RGB")
        image = image.resize(inner, Image.Resampling.BICUBIC, reducing_gap=3.0)
        canvas = Image.new("RGB", (width, height), self.colour)
        corner = ((width - inner[0]) // 2, (height - inner[1]) // 2)
        canvas.paste(image, corner, image if image.mode == "RGBA" else None)
        return canvas


@dataclass
class Clip:
    """A picture, or the frames of a video as JPEG, which a session's worth of raw frames would not fit without."""

    frames: list[Image.Image] | list[bytes]
    starts: NDArray[Any]
    """The time at which each frame appears."""
    seconds: float | None = None
    """Of the whole file; a picture has none."""
    _levels: list[int] | None = None

    def index_at(self, seconds: float) -> int:
        """Return the frame for a time. The last one stays."""
        return int(np.searchsorted(self.starts, seconds + 1e-4, side="right")) - 1

    def frame(self, index: int) -> Image.Image:
        """Return a frame, ready to show."""
        stored = self.frames[index]
        image = Image.open(io.BytesIO(stored), formats=["JPEG"]) if isinstance(stored, bytes) else stored
        return image.point(self._levels) if self._levels else image

    def luminance(self) -> float:
        """Return the mean relative luminance, from 0 to 1."""
        chosen = range(0, len(self.frames), math.ceil(len(self.frames) / _LUMINANCE_FRAMES))
        counts = np.sum([self.frame(index).histogram() for index in chosen], axis=0).reshape(3, 256)
        return float(_LUMA @ (counts @ _LINEAR) / counts[0].sum())

    def match_luminance(self, target: float) -> None:
        """Mix in black or white, in linear light, to reach a mean luminance. Nothing clips."""
        now = self.luminance()
        if now != target:
            light = _LINEAR * target / now if now > target else 1 - (1 - _LINEAR) * (1 - target) / (1 - now)
            self._levels = np.round(255 * light ** (1 / _GAMMA)).astype(int).tolist() * 3


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Image.Image]:
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=_FORMATS) as image:
            yield image
    except _PILLOW_ERRORS as error:
        raise Unreadable(getattr(error, "strerror", None) or "it is damaged, huge, or not a picture") from error


def read_picture(path: Path, field: Field) -> Clip:
    """Read a picture, turned as its EXIF data says."""
    with _opened(path) as image:
        image.draft(None, (2 * max(field.pixels),) * 2)
        upright = ImageOps.exif_transpose(image) or image
        if upright.mode.startswith("I"):  # 16-bit grey, which Pillow would clip to white
            upright = Image.fromarray((np.asarray(upright) >> 8).clip(0, 255).astype(np.uint8))
        return Clip([field.place(upright, field.pixels)], np.zeros(1))


def read_video(path: Path, field: Field, seconds: float) -> Clip:
    """Read the first `seconds` of a video, without its sound."""
    frames, starts, length = [], [], 0.0
    decoded = _gif_frames(path) if path.suffix.lower() == ".gif" else _movie_frames(path, seconds)
    for start, length, image in decoded:  # noqa: B007
        if start < seconds:
            packed = io.BytesIO()
            field.place(image, _MAX_VIDEO_PIXELS).save(packed, "JPEG", quality=95, subsampling=0)
            frames.append(packed.getvalue())
            starts.append(start)
    if not frames:
        raise Unreadable("it has no frames")
    return Clip(frames, np.array(starts), length)


def first_frame(path: Path, modality: Modality, field: Field) -> Image.Image:
    """Return a picture, or the frame with which a video begins."""
    clip = read_picture(path, field) if modality == "picture" else read_video(path, field, seconds=0.1)
    return clip.frame(0)


def png(image: Image.Image) -> bytes:
    """Return a PNG file's contents, compressed for speed."""
    file = io.BytesIO()
    image.save(file, "PNG", compress_level=1)
    return file.getvalue()


def _gif_frames(path: Path) -> Iterator[tuple[float, float, Image.Image]]:
    """Yield each frame's start, the file's length as far as it is known, and the frame."""
    with _opened(path) as image:
        end = 0.0
        for frame in ImageSequence.Iterator(image):
            frame.load()
            start, end = end, end + (frame.info.get("duration") or _DEFAULT_GIF_MS) / 1000
            yield start, end, frame


def _movie_frames(path: Path, seconds: float) -> Iterator[tuple[float, float, Image.Image]]:
    import imageio_ffmpeg

    logging.getLogger("imageio_ffmpeg").setLevel(logging.ERROR)  # it warns of the scaling that is asked for here
    width, height = _MAX_VIDEO_PIXELS
    shrink = f"scale=iw*sar:ih,scale='min({width},iw)':'min({height},ih)':force_original_aspect_ratio=decrease"
    reader = imageio_ffmpeg.read_frames(
        str(path.absolute()),
        # A playlist named like a video could otherwise make FFmpeg open other files and addresses.
        input_params=["-protocol_whitelist", "file", "-format_whitelist", "mov,avi,matroska,mpeg,mpegts,asf"],
        output_params=["-an", "-t", f"{seconds:.3f}", "-vf", shrink],
    )
    try:
        with contextlib.closing(reader):
            metadata = next(reader)
            fps = metadata["fps"] or _DEFAULT_FPS
            for index, data in enumerate(reader):
                yield index / fps, metadata["duration"], Image.frombytes("RGB", metadata["size"], data)
    except (OSError, RuntimeError, ValueError, IndexError) as error:
        raise Unreadable("it is damaged, or not a video") from error


def read_sound(path: Path, rate: int, seconds: float) -> tuple[NDArray[Any], float]:
    """Return the first `seconds` of a sound as float32 (n_samples, 2) at `rate`, and the whole file's length."""
    import soundfile

    try:
        with path.open("rb") as raw, soundfile.SoundFile(raw) as file:
            own_rate, length = file.samplerate, file.frames / file.samplerate
            samples = file.read(max(round(seconds * own_rate), 1), dtype="float32", always_2d=True)
    except (OSError, RuntimeError) as error:
        raise Unreadable(getattr(error, "strerror", None) or "it is damaged, or not a sound") from error
    if not (samples.any() and np.isfinite(samples).all()):
        raise Unreadable(f"its first {seconds:g} s are silent or damaged")
    if samples.shape[1] != 2:
        samples = np.repeat(samples.mean(axis=1, keepdims=True), 2, axis=1)
    if own_rate != rate:
        from scipy.signal import resample_poly

        samples = resample_poly(samples, rate, own_rate, axis=0)
    if length > seconds:
        fade = min(round(_FADE_SECONDS * rate), len(samples))
        samples[-fade:] *= np.linspace(1, 0, fade)[:, None]
    return np.ascontiguousarray(samples, dtype=np.float32), length


def loudness(samples: NDArray[Any]) -> float:
    """Return the RMS from where a sound first passes a hundredth of its peak to where it last does."""
    level = np.abs(samples).max(axis=1)
    audible = np.flatnonzero(level >= _AUDIBLE * level.max())
    return float(np.sqrt(np.mean(np.square(samples[audible[0] : audible[-1] + 1], dtype=float))))
