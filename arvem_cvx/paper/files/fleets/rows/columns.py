"""What a table's column names mean: keys, their usual other names, and units."""

import difflib
import re
import shlex
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from arvem_cvx.common.errors import InputError, listed, quoted, unknown, warn
from ...keys import NUMBERS, ROW
from ...units import KINDS, Unit, expected, find_unit, scaled_unit
from .titles import BRACKETED, SUFFIXED, fitting_unit, last_words, plain, squashed, stated_unit

UNIT_KIND = {**{key: item.unit for key, item in ROW.items()}, "path_loss": "loss", "time": "s"}

LABELS = ("id", "time", "date", "frame", "recording")  # these say which row it is
PLACES = ("gain", "path_loss", "distance", "x", "y", "latitude", "longitude")
WAYS = (("gain",), ("distance",), ("x", "y"), ("latitude", "longitude"))  # to place a vehicle

# These make a trace only where a vehicle has several rows: they may say when it was last seen.
_LOOSE_TIMES = (
    "datetime gps_time gps_timestamp utc utc_time time_utc timestamp_utc local_time global_time "
    "unix_time unix_timestamp epoch epoch_time sim_time simulation_time stime recorded_at "
    "date/time elapsed_time"
)
_OTHER_NAMES = {
    "id": "vehicle_id vehicle veh_id car_id user_id name track_id taxi_id cab_id vehicle_num "
    "person_id container_id",
    "time": f"timestep_time timestep timestamp {_LOOSE_TIMES}",
    "frame": "frame_id frame_no frame_num frame_number frame_index frame_idx step tick slot "
    "time_slot snapshot frame_nr frame# sim_step",
    "recording": "recording_id case_id scene_id scene scenario_id run_id run episode_id episode "
    "trial_id trial",
    "gain": "channel_gain",
    "distance": "dist distance_to_rsu",
    "x": "vehicle_x pos_x x_pos position_x x_center person_x container_x",
    "y": "vehicle_y pos_y y_pos position_y y_center person_y container_y",
    "latitude": "lat",
    "longitude": "lon lng long",
    "max_power": "p_max max_tx_power",
}
_KEYS = ["id", *UNIT_KIND, "date", "frame", "recording"]
_YIELDING = re.compile(r"(person|container)_|._?center", re.I)
# Words in their own right, and no slips for latitude, distance, gain or max_power.
_LOOKALIKES = re.compile(r"a[lt]titude|instance|sistance|grain|minpower")
_NO_UNIT = ("", "-", "1")
_NOT_A_TIME_UNIT = re.compile(
    r".*(:|yy|%|hhmm).*|(utc|gmt)[\d+-]*|local|unix|epoch|posix|iso ?\d*", re.I
)
_TIME_FORMATS = {
    "hh:mm": "%H:%M",
    "mm:ss": "%M:%S",
    "hhmmss": "%H%M%S",
    "yyyymmdd": "%Y%m%d",
    "yymmddhhmmss": "%y%m%d%H%M%S",
}


def option(title: str, target: str) -> str:
    """A --column option that can be pasted into a shell."""
    return f"--column {shlex.quote(f'{title}={target}')}"


# A key's own name has rank 0; its other names yield to it, and to each other in order.
_MEANINGS = {
    squashed(name): (key, rank)
    for key in _KEYS
    for rank, name in enumerate([key, *_OTHER_NAMES.get(key, "").split()])
}


@dataclass(frozen=True)
class Column:
    title: str
    key: str
    rank: int = 0
    unit_name: str = ""
    unit_is_mapped: bool = False  # the user's word then outweighs the file's
    second_key: str = ""  # of a cell that holds two coordinates

    @property
    def is_loose_time(self) -> bool:
        return self.key == "time" and self.rank >= _MEANINGS["datetime"][1]

    @property
    def is_loose_recording(self) -> bool:
        """A run or a scene may also be something that each vehicle of one fleet has."""
        return self.key == "recording" and self.rank > 0 and not squashed(self.title).endswith("id")

    @property
    def time_format(self) -> str:
        """The format that the header gives its times in, as strptime takes it, or ""."""
        name = self.unit_name
        return name if "%" in name else _TIME_FORMATS.get(name.lower().partition(".")[0], "")

    def unit(self, place: str) -> Unit | None:
        """The unit that the header gives, if any."""
        name, kind = self.unit_name, UNIT_KIND.get(self.key)
        if kind is None or name in _NO_UNIT or (kind == "s" and _NOT_A_TIME_UNIT.fullmatch(name)):
            return None
        if unit := find_unit(name, kind):
            return unit
        if self.unit_is_mapped and (unit := scaled_unit(name, kind)):
            return unit
        if kind == "W" and name.lower() == "db":
            remedy = f"If it means dBm, add {option(self.title, f'{self.key} (dBm)')}"
        elif kind in ("gain", "loss") and find_unit(name, "W"):
            remedy = "A received power, less the transmit power in dBm, is a gain in dB"
        elif self.unit_is_mapped:
            remedy = "Correct the unit in the mapping"
        else:
            target = f"{self.key} ({'UNIT' if KINDS[kind][1] else '-'})"
            remedy = f"Say what its numbers are in with {option(self.title, target)}"
            if KINDS[kind][1] and any(map(str.isdigit, name)):
                remedy += f", where UNIT may have a factor, as in 0.1 {next(iter(KINDS[kind][1]))}"
        raise InputError(
            f"{place}, column {quoted(self.title)}: expected {expected(kind)}, and "
            f"{quoted(name)} is not a unit of that. {remedy}. To pass over the column, add "
            f"{option(self.title, 'ignore')}"
        )


def _meaning(title: str) -> Column | None:
    if len(title) > 200:
        return None
    if found := _MEANINGS.get(squashed(title)):
        return Column(title, *found)
    for form in (BRACKETED, SUFFIXED):
        if (match := form.fullmatch(title)) and (found := _MEANINGS.get(squashed(match[1]))):
            key, unit_name = found[0], match[2].strip()
            # Brackets announce a unit, right or wrong; a last word is one only if it fits.
            if form is BRACKETED or find_unit(unit_name, UNIT_KIND.get(key, "")):
                return Column(title, *found, unit_name)
    for word in last_words(title):  # as in DistanceKm and distanceInKm
        found = _MEANINGS.get(squashed(title[: -len(word)]).removesuffix("in"))
        found = found or _MEANINGS.get(squashed(title[: -len(word)]))
        if found and (unit_name := fitting_unit(word, UNIT_KIND.get(found[0], ""))):
            return Column(title, *found, unit_name)
    return None


def _target(title: str, target: str) -> Column | None:
    target = plain(target)
    if target.lower() == "ignore":
        return None
    if column := _meaning(target):
        return column
    pair = [column.key if (column := _meaning(part)) else "" for part in target.split(",")]
    if sorted(pair) in (["latitude", "longitude"], ["x", "y"]):
        return Column(target, pair[0], second_key=pair[1])
    raise unknown("key", target, [*_KEYS, "ignore"], f"column {quoted(title)}")


class Vocabulary:
    """Column names: the built-in ones, and those that the user has mapped."""

    def __init__(self, mapping: Mapping[str, str]) -> None:
        self._given = {squashed(title): title for title in mapping}
        self._mapped = {squashed(title): _target(title, key) for title, key in mapping.items()}
        self.numbered = {
            int(title): self._mapped[squashed(title)]
            for title in mapping
            if re.fullmatch(r"\d{1,6}", title)
        }

    def meaning(self, title: str) -> Column | None:
        title = plain(title)
        match = BRACKETED.fullmatch(title[:200])
        name = squashed(title)
        if name not in self._mapped and match:
            name = squashed(match[1])
        return _as(title, self._mapped[name]) if name in self._mapped else _meaning(title)

    def _named(self, titles: Sequence[str]) -> set[int]:
        """The columns that the user mapped: by number, or by title with or without its unit."""
        names = {squashed(title) for title in titles}
        return {
            n
            for n, title in enumerate(titles)
            if (n + 1 in self.numbered and str(n + 1) not in names)
            or squashed(title) in self._mapped
            or ((m := BRACKETED.fullmatch(plain(title)[:200])) and squashed(m[1]) in self._mapped)
        }

    def declined(self, titles: Sequence[str]) -> set[str]:
        """The keys whose own columns the user has ignored, or mapped to something else."""
        return {own.key for n in self._named(titles) if (own := _meaning(plain(titles[n])))}

    def spare(self, titles: Sequence[str], used: Container[int]) -> dict[int, str]:
        """The titles of the columns that are neither read nor mapped to `ignore`, by position."""
        named = self._named(titles)
        return {
            n: title.strip()
            for n, title in enumerate(titles)
            if n not in used
            and n not in named
            # An index column has no name, or the one that pandas gives it.
            and not re.fullmatch(r"|Unnamed: \d+|#", title.strip())
        }

    def read_header(self, titles: Sequence[str], place: str) -> dict[int, Column]:
        """The columns to read, by position."""
        names = [squashed(title) for title in titles]
        names += [squashed(m[1]) for t in titles if (m := BRACKETED.fullmatch(plain(t)[:200]))]
        counted = {
            n - 1: target
            for n, target in self.numbered.items()
            if str(n) not in names and 1 <= n <= len(titles)
        }
        for name, title in self._given.items():
            if name not in names and not (title.isdecimal() and int(title[:9]) - 1 in counted):
                raise unknown("column", title, titles, place)

        # A message names a column by its title, so that mapping outweighs one by number.
        counted = {n: target for n, target in counted.items() if names[n] not in self._mapped}
        meant = {
            n: column
            for n, title in enumerate(titles)
            if (column := _as(plain(title), counted[n]) if n in counted else self.meaning(title))
        }
        chosen: dict[str, int] = {}
        for n in sorted(meant, key=lambda n: meant[n].rank):
            key = "gain" if meant[n].key == "path_loss" else meant[n].key
            first = meant[chosen.setdefault(key, n)]
            yields = first.rank < 0 or key in LABELS or _YIELDING.match(meant[n].title)
            outranked = first.rank < meant[n].rank and yields
            if chosen[key] != n and not outranked:
                name = meant[n].title if names.count(names[n]) == 1 else str(n + 1)
                raise InputError(
                    f"{place}: the columns {quoted(first.title)} and {quoted(meant[n].title)} "
                    f"both give {key}. Remove one, or add {option(name, 'ignore')}"
                )
        return {n: meant[n] for n in sorted(chosen.values())}


def warn_of_ignored(
    titles: Sequence[str], used: Iterable[Column], declined: set[str], place: str
) -> None:
    if titles:
        keys = {column.key for column in used}
        if any(keys >= {*way} for way in (*WAYS, ("path_loss",))):
            keys |= {*PLACES}  # a second way to place the vehicles would be refused
        keys |= declined
        hints = [hint for title in titles[:50] if (hint := _near_miss(title, keys))]
        ignored = listed([quoted(title) for title in titles], 20)
        warn(" ".join([f"{place}: ignored columns: {ignored}.", *hints]))


def _as(title: str, target: Column | None) -> Column | None:
    """A mapped column keeps the unit in its own title, unless the mapping gives one."""
    if target is None:
        return None
    kind = UNIT_KIND.get(target.key)
    own = "" if kind is None or target.second_key else stated_unit(title, kind)
    unit_name, is_mapped = target.unit_name or own, bool(target.unit_name)
    return replace(target, title=title, rank=-1, unit_name=unit_name, unit_is_mapped=is_mapped)


def _near_miss(title: str, used: set[str]) -> str | None:
    name = squashed(re.split(r"[(\[]", title)[0])
    for key in NUMBERS.keys() - ROW.keys():
        if name == squashed(key):
            return f"{key} holds for the whole fleet: give it with --set {key}=VALUE."
    if _LOOKALIKES.search(name):
        return None
    free = {squashed(key): key for key in UNIT_KIND if key not in used and len(key) > 3}
    near = difflib.get_close_matches(name, free, n=1, cutoff=0.74)
    near = near or [key for key in free if name.startswith(key)]
    if not near:
        return None
    key = free[near[0]]
    return f"Did you mean {key} for {quoted(title)}? Rename it, or add {option(title, key)}."
