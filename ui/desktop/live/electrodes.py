"""Which electrodes and regions are averaged, and what is wrong with the others."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from erpstudio.processing.channels.montage import electrode, nearest_channel, regions
from ui.desktop.plots.traces import BAD, REFERENCE

_REGIONS = ("frontal", "central", "temporal", "parietal", "occipital")


@dataclass(frozen=True)
class Site:
    """One electrode, or several to be averaged."""

    name: str
    rows: tuple[int, ...]


@dataclass(frozen=True)
class Electrodes:
    """All the EEG electrodes of a run: the rows of its traces, spectra and averages."""

    names: tuple[str, ...] = ()
    references: tuple[str, ...] = ()
    bads: tuple[str, ...] = ()
    bads_of_averages: tuple[str, ...] = ()
    """They lag behind `bads` while the run is averaged again."""
    dead: Mapping[str, str] = field(default_factory=dict)
    """Flat or railed, by name."""

    @property
    def rows(self) -> list[int]:
        """The rows that hold an ERP."""
        left_out = {*self.references, *self.bads, *self.bads_of_averages}
        return [row for row, name in enumerate(self.names) if name not in left_out]

    @property
    def averaged(self) -> tuple[str, ...]:
        """The names of `rows`."""
        return tuple(self.names[row] for row in self.rows)

    @property
    def is_reaveraging(self) -> bool:
        """Whether the averages on show are still those of other bad channels."""
        return self.bads != self.bads_of_averages

    @property
    def alarming(self) -> dict[str, str]:
        """The dead electrodes that have not been marked bad."""
        return {name: state for name, state in self.dead.items() if name not in self.bads}

    @property
    def tags(self) -> dict[str, str]:
        """A word for each trace that is not an ordinary one."""
        return dict.fromkeys(self.references, REFERENCE) | self.alarming | dict.fromkeys(self.bads, BAD)

    @cached_property
    def sites(self) -> list[Site]:
        """The regions that have two or more averaged electrodes, and then each such electrode."""
        lobes = regions(self.names)
        groups = {one.capitalize(): tuple(row for row in self.rows if lobes[row] == one) for one in _REGIONS}
        groups["All"] = tuple(self.rows)
        sites = [Site(f"{name} ({len(rows)})", rows) for name, rows in groups.items() if len(rows) > 1]
        return sites + [self.site(name) for name in self.averaged]

    def site(self, name: str) -> Site:
        """Return the site of one electrode."""
        return Site(name, (self.names.index(name),))

    def nearest_site(self, wanted: str) -> Site:
        """Return a site by its name or, if that is not averaged, the nearest that is."""
        for site in self.sites:
            if site.name == wanted or (len(site.rows) > 1 and wanted.startswith(site.name.partition("(")[0])):
                return site
        names = self.averaged or self.names
        return self.site((electrode(wanted) and nearest_channel(wanted, names)) or names[0])
