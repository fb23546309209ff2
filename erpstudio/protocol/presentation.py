"""The part of a protocol that says what the participant sees and hears. Seconds, and degrees of visual angle."""

import re
from pathlib import Path
from string import ascii_lowercase, digits
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from erpstudio.errors import listing
from erpstudio.protocol.strict import Strict

Medium = Literal["picture", "sound", "video"]
Modality = Literal["picture", "sound", "video", "flicker"]

# Limits on a protocol's values. They are judgements, far above what an experiment needs.
MAX_TRIALS = 20_000
MAX_RUNS = 1000
MAX_PER_BLOCK = 1000  # trials of one class
MAX_PRACTICE_TRIALS = 200

STOP_KEY, PAUSE_KEY = "escape", "p"

PRIMED_STARTERS = ("related words", "unrelated words")
"""The starter sets that have a prime for each item."""
STARTERS: dict[str, Medium] = {
    **dict.fromkeys(("adult faces", "infant faces", "bodies", "animals", "tools", "objects", "landscapes"), "picture"),
    **dict.fromkeys(("checkerboards", "words", "letter strings"), "picture"),
    **dict.fromkeys(("cars", "scrambled faces", "scrambled cars", *PRIMED_STARTERS), "picture"),
    "soft high tones": "sound",
    **dict.fromkeys(("low tones", "high tones", "piano", "spoken words", "vocalizations", "nature sounds"), "sound"),
    **dict.fromkeys(("point lights", "gears", "nature videos"), "video"),
}
"""The generated stand-ins that a class can name instead of a folder."""

_COLOURS = {"black": "#000000", "white": "#ffffff", "grey": "#808080", "gray": "#808080", "red": "#ff0000"}
_COLOURS |= {"green": "#00c000", "blue": "#0000ff", "yellow": "#ffff00"}
_NAMED_KEYS = (
    *("space", "return", "left", "right", "up", "down", "tab"),
    *("lshift", "rshift", "lctrl", "rctrl", "pageup", "pagedown"),
)
KEYS = (*_NAMED_KEYS, *ascii_lowercase.replace(PAUSE_KEY, ""), *digits, *(f"num_{digit}" for digit in digits))
"""The keys that a response can be given with."""


def _colour(text: str) -> str:
    colour = _COLOURS.get(text.lower(), text.lower())
    if not re.fullmatch(r"#[0-9a-f]{6}", colour):
        raise ValueError(f"a colour is #RRGGBB or one of {listing(_COLOURS)}")
    return colour


def _key(text: str) -> str:
    key = {"enter": "return"}.get(text.lower(), text.lower())
    if key in (STOP_KEY, PAUSE_KEY):
        raise ValueError(f"'{STOP_KEY}' stops the presenter and '{PAUSE_KEY}' pauses it, so choose another key")
    if key not in KEYS:
        raise ValueError(f"a key is a letter, a digit, num_0 to num_9, or one of {listing(_NAMED_KEYS)}")
    return key


def _pair(value: Any) -> Any:
    return (value, value) if isinstance(value, int | float) else value


def _rising(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] > span[1]:
        raise ValueError("give the shortest time first and then the longest")
    return span


Colour = Annotated[str, AfterValidator(_colour)]
Key = Annotated[str, AfterValidator(_key)]
Seconds = Annotated[float, Field(ge=0, le=600)]
Degrees = Annotated[float, Field(gt=0, le=120)]
Jittered = Annotated[tuple[Seconds, Seconds], BeforeValidator(_pair), AfterValidator(_rising)]
"""One time, or the shortest and the longest."""
Count = Annotated[int, Field(ge=0, le=MAX_TRIALS)]
Runs = Annotated[int, Field(ge=1, le=MAX_RUNS)]
Words = Annotated[str, Field(max_length=4000)]


class StimulusSet(Strict):
    """Where some stimuli come from."""

    folder: Path | None = None
    """The lab's own files. It takes the place of `starter`."""
    starter: str | None = None
    items: int | None = Field(default=None, ge=1, le=MAX_TRIALS)
    """How many different files are used. Left out, as many as there are."""

    @field_validator("folder")
    @classmethod
    def _check_folder(cls, folder: Path | None) -> Path | None:
        if folder and re.search(r"[\x00-\x1f]", str(folder)):
            raise ValueError("a backslash in \"double quotes\" starts an escape: write the path in 'single quotes'")
        return folder

    @field_validator("starter")
    @classmethod
    def _check_starter(cls, name: str | None) -> str | None:
        if name is not None and name.lower() not in STARTERS:
            raise ValueError(f"the starter sets are {listing(STARTERS, len(STARTERS))}")
        return name and name.lower()


class CatchSpec(StimulusSet):
    """Rare targets, which keep the participant attentive and are not decoded."""

    count: Count
    key: Key = "space"


class ImagerySpec(Strict):
    """The second half of a trial, in which the participant imagines the stimulus."""

    gap: Jittered = (0.4, 0.6)
    duration: float = Field(default=2.0, gt=0, le=120)
    frame: Colour = "#ffff00"


class PrimeSpec(Strict):
    """A picture before each stimulus: the file of the same name in the subfolder ``primes`` of its class's folder."""

    duration: float = Field(gt=0, le=120)
    gap: Jittered
    """From the end of the prime to the stimulus."""


class Texts(Strict):
    """Every word that the participant reads."""

    font: str = Field(default="", max_length=100)
    """An installed font's name. Left out, Arial, or DejaVu Sans on Linux."""
    instructions: Words = ""
    proceed: Words = "Press the space bar to go on."
    waiting: Words = "Please wait."
    eyes: Words = "Follow the dot with your eyes, keeping your head still. Blink once each time you are asked to."
    blink: Words = "Blink"
    practice: Words = "First, a few trials for practice."
    start: Words = "The practice is over. The experiment begins now."
    rest: Words = "Take a break."
    paused: Words = "Paused."
    free: Words = "Now the choice is yours. The screen will show what was understood."
    question: Words = "Was this in the experiment?  Y = yes, N = no"
    end: Words = "That is all. Thank you."
    photosensitivity: Annotated[Words, Field(min_length=20)] = (
        "This experiment shows flickering light, which can cause seizures in people with photosensitive epilepsy. "
        "Do not take part if you or a close relative have ever had a seizure. "
        "The Escape key stops the flicker at any time.\n\nPress Y to confirm that it is safe to go on."
    )


class Presentation(Strict):
    """Timing, order and look."""

    duration: float = Field(gt=0, le=120)
    """Of each stimulus."""
    interval: Jittered
    """From the end of one trial to the start of the next."""
    blocks: int = Field(ge=1, le=MAX_TRIALS)
    """Each block is a shuffle of every class's `per_block` trials."""
    min_standards: int | None = Field(default=None, ge=1, le=MAX_PER_BLOCK)
    """The fewest trials of the commonest class that come directly before each trial of another."""
    runs: Runs | dict[Medium, Runs] = 1
    """A number mixes all classes in each run; a table gives each modality runs of its own."""
    break_seconds: Seconds = 10.0
    """The shortest break between runs."""
    practice_trials: int = Field(default=0, ge=0, le=MAX_PRACTICE_TRIALS)
    eye_movements: int = Field(default=0, ge=0, le=50)
    """How often the eye-movement run asks for each movement."""
    questions: int = Field(default=0, ge=0, le=500)
    """Items in the closing recognition questionnaire; half are new."""
    catch: dict[Medium, CatchSpec] = Field(default_factory=dict)
    imagery: ImagerySpec | None = None
    prime: PrimeSpec | None = None
    cue: Seconds = 1.0
    """How long the square to look at is marked before flicker starts."""
    columns: int | None = Field(default=None, ge=1, le=64)
    """Of the grid of squares that have no `position`. Left out, one row."""
    spacing: Degrees = 1.2
    """Between the squares of the grid."""
    free_trials: Count = 0
    """Trials of the participant's own choice, after all the others."""
    feedback: Seconds = 1.0
    """How long a decision is shown after a free trial."""
    spell: bool = False
    """Add each decision's command to a line of text."""
    size: Annotated[tuple[Degrees, Degrees], BeforeValidator(_pair)] = (8.0, 6.0)
    """Width and height of the field that holds a picture or video, or of each flickering square."""
    background: Colour = "#808080"
    field: Colour = "#ffffff"
    """Behind a picture."""
    fixation: Literal["cross", "dot", "none"] = "cross"
    """A cross shows between pictures; a dot stays on top of them."""
    fixation_colour: Colour = "#000000"
    match: tuple[Literal["size", "luminance", "loudness"], ...] = ("size",)
    text: Texts = Field(default_factory=Texts)

    @model_validator(mode="after")
    def _check_catch(self) -> Self:
        for medium, spec in self.catch.items():
            if not spec.folder and STARTERS.get(spec.starter or "") != medium:
                fitting = listing(name for name, kind in STARTERS.items() if kind == medium)
                raise ValueError(f"catch.{medium} needs a folder, or one of the starter sets {fitting}")
        return self
