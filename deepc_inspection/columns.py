"""What a column's title means: `Easting`, `X [ft]` and `x_m` all name x, and two of them give its unit."""

import re
from collections.abc import Sequence

SURVEY_FOOT = 1200 / 3937
# Metres to each unit, by a pattern for its spellings.
LENGTHS = {
    r"(us|u\.s\.)_?(survey_)?(ft|f[eo]+t)|(ft|f[eo]+t)_?us|survey_f[eo]+t|sft": SURVEY_FOOT,
    r"ft|f[eo]+t|(int|intl|international)_(ft|f[eo]+t)|ift": 0.3048,
    r"mm|millimet(er|re)s?": 0.001,
    r"cm|centimet(er|re)s?": 0.01,
    r"km|kilomet(er|re)s?": 1000.0,
    r"m|met(er|re)s?|masl": 1.0,
    r"yd|yards?": 0.9144,
    r"in|inch|inches": 0.0254,
}
HEIGHTS = ("elevation", "elev", "altitude", "alt", "height", "level", "rl", "h", "höhe")
# The titles that stand for each name. Of several in one header, the earliest here counts.
TITLES = {
    "x": ("x", "easting", "east", "e", "rechtswert"),
    "y": ("y", "northing", "north", "n", "hochwert"),
    "z": ("z", *HEIGHTS, "up"),
    "lat": ("lat", "latitude"),
    "lon": ("lon", "longitude", "long", "lng"),
    "alt": ("alt", *HEIGHTS, "z"),
    "facet": ("facet",),
    "reward": ("reward",),
}
UNIT = "|".join(LENGTHS)


def key(title: str) -> str:
    """A title without its letter case and padding."""
    return re.sub(r"[\s_-]+", "_", title.strip("#%'\" \t").casefold())


def find_column(name: str, header: Sequence[str]) -> list[int]:
    """The columns that best match a name: by their very title, else by its key, else by its meaning."""
    keys = [key(title) for title in header]
    found = [at for at, title in enumerate(header) if title == name]
    found = found or [at for at, title in enumerate(keys) if title == key(name)]
    if found or name not in TITLES:
        return found
    stems = [_split(title)[0] for title in keys]
    best = next((title for title in TITLES[name] if title in stems), None)
    return [at for at, stem in enumerate(stems) if stem == best]


def length_unit(title: str) -> float | None:
    """Metres to the unit that a title gives, if it gives one of length."""
    rest = re.sub(r"^in_(?=\w)", "", _split(key(title))[1])
    return next(
        (metres for unit, metres in LENGTHS.items() if re.search(rf"(?<![a-z])({unit})(?![a-z])", rest)), None
    )


def spaced_titles(words: list[str], columns: int) -> list[str]:
    """The titles in a header that spaces separate, with a unit kept beside its name."""
    titles = re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", " ".join(words))
    if len(titles) > columns:
        titles = re.sub(r"(?i)\b(point|pt)\t(id|no|nr|number|name)\b", r"\1 \2", "\t".join(titles)).split(
            "\t"
        )
    return titles


def _split(title: str) -> tuple[str, str]:
    """A key's name, and what follows it in brackets or as a unit."""
    match = re.fullmatch(rf"(.+?)(?:_?[(\[](.*)[)\]]|(?:_in_|_?/_?|_)({UNIT}|deg|degrees|°))", title)
    stem, rest = (match[1], match[2] or match[3] or "") if match else (title, "")
    return re.sub(r"^(pos|position|coord)[_.]|_?coord(inate)?$", "", stem), rest
