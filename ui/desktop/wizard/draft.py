"""A recording being set up: the wizard's whole state, and its `SessionConfig`. Nothing here knows Qt."""

import os
import re
import zlib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from erpstudio.acquisition.source import Simulation, SourceSettings
from erpstudio.errors import UserError
from erpstudio.live.config import DecisionConfig, DecodingConfig, SessionConfig
from erpstudio.processing.channels.headsets import CAPS, HEADSETS
from erpstudio.processing.channels.montage import electrode
from erpstudio.processing.channels.overrides import rows_in_use
from erpstudio.processing.quality import channel_type
from erpstudio.processing.signal import ChannelType, SignalInfo
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.loading import load_protocol, preset_names
from erpstudio.protocol.presenter.options import PresenterOptions
from erpstudio.protocol.schedule import Schedule, make_schedule
from erpstudio.storage.bids.participant import Participant, check_label, nearest_label
from erpstudio.storage.bids.sessions import ages_by_session
from erpstudio.storage.bids.study import Recovery, Study
from erpstudio.storage.electrode_sets import resolve_electrodes
from ui.desktop.phrases import parse_markers, parse_options
from ui.desktop.settings import studies_folder
from ui.desktop.wizard.choices import SOURCE_KINDS, Choices, Edits
from ui.desktop.wizard.design.protocol_edits import edited

LAYOUTS = {**CAPS, **HEADSETS}


@dataclass
class Person:
    """The participant, as typed so far."""

    code: str = ""
    age: float | None = None
    """At this session."""
    sex: Literal["female", "male", "other"] | None = None
    handedness: Literal["left", "right", "ambidextrous"] | None = None
    group: str | None = None
    consent: bool | None = None
    photosensitive: bool | None = None
    columns: dict[str, str] = field(default_factory=dict)


@dataclass
class Draft:
    """Only `choices` outlives the recording."""

    choices: Choices
    person: Person = field(default_factory=Person)
    session: str = ""
    bads: set[str] = field(default_factory=set)
    """By the device's own channel names."""
    flicker_confirmed: bool = False
    reference: tuple[str, ...] | None = None
    """Electrodes chosen in place of the protocol's reference, which this cap lacks."""
    resumed: Recovery | None = None
    source_info: SignalInfo | None = None
    """What the chosen amplifier has sent, under its own channel names."""
    mains: Literal[50, 60] | None = None
    """As detected."""
    faults: dict[str, str] = field(default_factory=dict)
    """Each channel that was last seen in a bad state, by the device's own name."""
    marker_counts: dict[str, int] = field(default_factory=dict)
    """How often each of another program's markers has arrived."""
    experiment_problem: str = ""
    model_problem: str = ""
    _resumed_protocol: Protocol | None = None
    _loaded: dict[str, Protocol] = field(default_factory=dict)

    @property
    def study(self) -> Study:
        """A bare name means a folder among the user's documents."""
        return Study(studies_folder() / os.path.expanduser(self.choices.study.strip('"')))  # noqa: PTH111

    @property
    def has_person(self) -> bool:
        """Whether a human being is wired up."""
        return SOURCE_KINDS[self.choices.kind].has_person

    @property
    def is_replay(self) -> bool:
        """Whether the EEG comes from files, which bring their own markers."""
        return self.choices.kind == "replay"

    def known_people(self) -> dict[str, Participant]:
        """Return those who have a run in the study already."""
        try:
            return {one.code: one for one in self.study.participants()} if self.choices.study else {}
        except (OSError, ValueError):
            return {}

    def next_code(self) -> str:
        """Return the code after the study's highest, written alike."""
        numbered = [match for code in self.known_people() if (match := re.fullmatch(r"(.*?)(\d+)", code))]
        last = max(numbered, key=lambda match: int(match[2]), default=None)
        return f"{last[1]}{int(last[2]) + 1:0{len(last[2])}}" if last else "01"

    def electrode(self, channel: str) -> str:
        """Return what one of the device's channels is called in the recording."""
        return self.choices.device.names.get(channel) or channel

    def channel_types(self) -> dict[str, ChannelType]:
        """Return the type of each of the device's channels."""
        found = zip(self.source_info.ch_names, self.source_info.ch_types, strict=True) if self.source_info else ()
        return {channel: self.choices.device.types.get(channel, kind) for channel, kind in found}

    def eeg_channels(self) -> list[str]:
        """Return the device's EEG channels, under its own names."""
        return [channel for channel, kind in self.channel_types().items() if kind == "eeg"]

    def spare_inputs(self) -> list[str]:
        """Return the channels, such as EXG1, that become EEG if a model or the reference uses them."""
        typed = self.choices.device.types
        others = [one for one, kind in self.channel_types().items() if kind != "eeg" and one not in typed]
        return [name for name in map(self.electrode, others) if not electrode(name)]

    def good_electrodes(self) -> list[str]:
        """Return the electrodes that are not marked bad."""
        return [self.electrode(channel) for channel in self.eeg_channels() if channel not in self.bads]

    def rename(self, channel: str, name: str) -> None:
        """Name a channel. A spare input that gets an electrode's name is EEG, and one called HEOG is not."""
        device, name = self.choices.device, " ".join(name.split()) or channel
        if name != self.electrode(channel):
            device.types[channel] = "eeg" if electrode(name) else channel_type(name, self.channel_types()[channel])
            device.names[channel] = name

    def connection(self) -> SourceSettings:
        """Return the source before any renaming, as the signal check opens it."""
        chosen, device = self.choices, self.choices.device
        own = dict(zip(self.source_info.ch_names, self.source_info.ch_types, strict=True)) if self.source_info else {}
        seed = zlib.crc32(self.person.code.encode(errors="replace"))  # each code is another simulated person
        return SourceSettings(
            source=chosen.source,
            network=chosen.network and self.has_person,
            board_options={key: value for key, value in device.board_options.items() if value},
            ch_types={channel: kind for channel, kind in self.channel_types().items() if kind != own[channel]},
            unit=device.unit,
            speed=chosen.speed if self.is_replay else 1.0,
            simulation=Simulation(ch_names=LAYOUTS.get(chosen.simulated_cap), effect=chosen.effect, seed=seed),
        )

    @property
    def line_freq(self) -> Literal[50, 60] | None:
        """The mains frequency that was chosen, or else detected."""
        return self.choices.line_freq or self.mains

    @property
    def edit(self) -> Edits:
        """The changes to the protocol in use."""
        return self.choices.edit

    def base_protocol(self) -> Protocol:
        """Return the protocol as it is stored. A file is read once, until `reload`."""
        if self._resumed_protocol:
            return self._resumed_protocol
        if (name := self.choices.protocol) not in self._loaded:
            self._loaded[name] = load_protocol(name)
        return self._loaded[name]

    def protocol(self) -> Protocol:
        """Return the protocol with the user's changes."""
        if self._resumed_protocol:
            return self._resumed_protocol
        protocol = edited(self.base_protocol(), self.edit, self.is_replay)
        if self.reference and protocol.processing.reference_electrodes:
            return protocol.changed(processing=protocol.processing.changed(reference=self.reference))
        return protocol

    def recorded_info(self) -> SignalInfo | None:
        """Return the amplifier's channels as they will be recorded; None until it has been heard."""
        if self.source_info is None:
            return None
        types, reference = self.channel_types(), self.protocol().processing.reference_electrodes
        spare = self.spare_inputs()
        used = {spare[row] for row in rows_in_use(reference, spare)}
        return replace(
            self.source_info,
            ch_names=tuple(map(self.electrode, types)),
            ch_types=tuple("eeg" if self.electrode(channel) in used else kind for channel, kind in types.items()),
            bads=tuple(map(self.electrode, self.bads)),
            reference=self.choices.device.reference or self.source_info.reference,
        )

    def reload(self) -> None:
        """Read protocol files again when they are next needed."""
        self._loaded.clear()

    def valid_protocol(self) -> Protocol | None:
        """Return the protocol, or None while it has a mistake."""
        try:
            return self.protocol()
        except UserError:
            return None

    @property
    def trials(self) -> int:
        """The number of trials of the classes, which is always that of whole blocks."""
        protocol = self.valid_protocol()
        return protocol.presentation.blocks * protocol.block_size if protocol and protocol.presentation else 0

    @trials.setter
    def trials(self, wanted: int) -> None:
        self.edit.trials = wanted

    def schedule(self) -> Schedule | None:
        """Return a schedule like the one that will run; None if ERP Studio shows no stimuli."""
        protocol, seed = self.protocol(), self.resumed and self.resumed.seed
        return make_schedule(protocol, seed or 0) if protocol.presentation else None

    @property
    def first_trial(self) -> int:
        """Where in the schedule to begin."""
        return self.resumed.next_trial if self.resumed else 0

    @property
    def default_task(self) -> str:
        """The task's name unless one is typed."""
        protocol = self.valid_protocol()
        return nearest_label(protocol.name) or protocol.paradigm if protocol else ""

    def task(self) -> str:
        """Return the task's name in the study's files."""
        return self.resumed.run.task if self.resumed else check_label(self.edit.task or self.default_task, "task name")

    def decoding(self) -> DecodingConfig:
        """Return where the live model comes from."""
        chosen = self.choices
        if chosen.mode == "off":
            return DecodingConfig(mode="off")
        if chosen.mode == "model":
            return DecodingConfig(mode="model", model=Path(chosen.model))
        return DecodingConfig(
            mode=chosen.mode,
            method=self.edit.method,
            options=parse_options(self.edit.options),
            electrodes=resolve_electrodes(chosen.electrodes) if chosen.electrodes else None,
        )

    def presenter(self) -> PresenterOptions:
        """Return the room's options. A simulated participant watches a small window, and presses no key."""
        options = self.choices.presenter if self.has_person else self.choices.presenter.in_corner()
        changes = {
            "unattended": not self.has_person,
            "watched": True,
            "flicker_confirmed": self.flicker_confirmed,
            "line_freq": self.line_freq,
            "sound_lag": self.sound_lag(),
        }
        return options.model_copy(update=changes)

    def replay_protocol(self, protocol: Protocol) -> Protocol:
        """Fit a protocol to the replayed files. This reads them, so it is slow."""
        from erpstudio.live.demo import protocol_for_replay
        from erpstudio.live.recording.replay import replayed_recordings

        own = self.choices.protocol not in preset_names()
        events = parse_markers(self.edit.events) if self.edit.markers is None else self.edit.markers
        return protocol_for_replay(protocol, replayed_recordings(self.choices.source), events, own)

    def source(self) -> SourceSettings:
        """Return the source with its electrodes named, but as yet no markers."""
        device, types = self.choices.device, self.channel_types()
        changes = {
            "rename": {channel: self.electrode(channel) for channel in types if self.electrode(channel) != channel},
            "ch_types": {self.electrode(channel): types[channel] for channel in types if channel in device.types},
            "bads": tuple(self.electrode(channel) for channel in self.eeg_channels() if channel in self.bads),
            "reference": device.reference,
            "line_freq": self.line_freq,
        }
        return self.connection().model_copy(update=changes)

    def setup(self) -> SessionConfig:
        """Return the recording that a complete draft describes. For a replay this is slow."""
        chosen, markers, protocol = self.choices, self.choices.device.markers, self.protocol()
        presenter = self.presenter() if protocol.presentation else None
        if self.is_replay:
            protocol = self.replay_protocol(protocol)
        timing = {
            "markers": (markers,) if markers and self.has_person and not presenter else (),
            "marker_lag": self.marker_lag() if presenter else 0.0,
        }
        decisions = DecisionConfig(
            confidence=chosen.confidence,
            lsl=chosen.lsl_output,
            tcp_port=chosen.tcp_port if chosen.tcp_output else None,
            tcp_host="0.0.0.0" if chosen.tcp_output and chosen.tcp_network else "127.0.0.1",
            commands={name: text for name, text in self.edit.commands.items() if name in protocol.classes},
        )
        return SessionConfig(
            study=self.study.root,
            participant=Participant(**{**vars(self.person), "code": check_label(self.person.code, "participant code")}),
            task=self.task(),
            session=check_label(self.session, "session name") if self.session else None,
            source=self.source().model_copy(update=timing),
            protocol=protocol,
            presenter=presenter,
            decoding=self.decoding(),
            decisions=decisions,
            seed=self.resumed and self.resumed.seed,
            first_trial=self.first_trial,
        )

    def marker_lag(self) -> float:
        """Return the lag that the timing test stored for this screen."""
        from erpstudio.diagnostics.stored_lags import stored_lag

        return stored_lag(self.presenter(), self.choices.source) if self.has_person else 0.0

    def sound_lag(self) -> float:
        """Return the lag that the timing test stored for sounds with this amplifier."""
        from erpstudio.diagnostics.stored_lags import stored_sound_lag

        return stored_sound_lag(self.choices.source) if self.has_person else 0.0

    def resume(self, recovery: Recovery) -> None:
        """Take over an interrupted run's study, participant, protocol and place."""
        self.resumed, self.person = recovery, Person(**dict(recovery.participant))
        self.choices.study, self.session = str(recovery.run.root), recovery.run.session
        self.person.age = ages_by_session(self.study.all_runs(), recovery.participant).get(
            self.session, self.person.age
        )
        self._resumed_protocol = recovery.run.protocol()
        if recovery.info.kind == "simulated":
            self.choices.kind = "simulated"

    def set_source_info(self, info: SignalInfo | None) -> None:
        """Take note of the amplifier's channels. A resumed run's bad electrodes stay bad."""
        first, self.source_info = self.source_info is None, info
        if info is None:
            self.mains, self.faults = None, {}
        elif first and self.resumed:
            self.bads |= {channel for channel in info.ch_names if self.electrode(channel) in self.resumed.info.bads}
