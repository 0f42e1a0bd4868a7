"""The columns that nothing has read, and those of them that look as if they should bind the plan."""

import re
from collections.abc import Callable
from difflib import get_close_matches
from typing import Any, NamedTuple

from geodelivery.errors import WARNING
from geodelivery.read.tables import headers, time_cells, values
from geodelivery.read.tables.column_access import Layer
from geodelivery.settings.units import spellings

_ROWS_SAMPLED = 2000
_TYPO = 0.85
_MEASURE = re.compile(r"\d[\d.,]*\s*(kg|g|t|lbs?|min|mins|h|m3|l|km|km/?h|mph|°c)")
_OUR_RESULTS = {
    *("served_by", "vehicle", "launched_from", "sortie", "delivered_s", "delivered_time", "walk_m", "reason", "wait_s"),
    *("ordered_time", "earliest_time", "latest_time", "windows_s", "transfer_sortie", "stop_seq", "place_no", "used"),
    *("from_no", "from_windows_s", "picked_up_s", "picked_up_time"),
}


class Signs(NamedTuple):
    """What gives a binding column away in one kind of table.

    `names` has patterns for whole words of its header, and `words` for any one of its cells. Each leads to the column
    of ours that has this meaning, or to "" if none has. `cell` tests what most of its cells hold. A header that matches
    `harmless` is known not to bind.
    """

    names: dict[str, str]
    words: dict[str, str]
    cell: Callable[[Any], bool] = lambda cell: False
    harmless: str = "$^"


def _is_rule(cell: Any) -> bool:
    """A time, a measure or a tick. A bare 0 or 1 could be anything."""
    is_flag = not values.text(cell).isdigit() and re.fullmatch(values.FLAG_PATTERN, values.key(cell))
    return bool(is_flag or time_cells.looks_like_time(cell) or _MEASURE.fullmatch(str(cell).strip().lower()))


_HOURS = "windows?|tw|(time)?slot|appointment|hours|open(s|ing)?|clos(es|ing)|zeitfenster"
_SKILLS = (
    r"skills?|hazmat|hazardous|dangerous|adr|chill\w*|frozen|freezer|cold|cool\w*|fridge|reefer|refrigerat\w+"
    r"|temp(erature)?|(tail_?)?lift(gate)?|crane|controlled|fragile|equipment"
)
_OF_AN_ADDRESS = (
    "(?!.*(driver|vehicle|truck|van|depot|warehouse))(.*_)?"
    "(name|street|address|house(_no|_number)?|city|town|post_?code|zip|state|country|phone|e_?mail)(_?\\d)?"
)
_WEIGHT = "weights?|mass|kgs?|kilos?|lbs?|gewicht|poids|peso"
_VOLUME = "volume|vol|m3|cbm|cube|litres?|liters?"

OF_ORDERS = Signs(
    {
        "(service|dwell|unload\\w*|duration)(?!_(level|type|code))": "service_s",
        "(pick_?up|collect\\w*|origin)_(lon|lng|longitude)": "from_lon",
        "(pick_?up|collect\\w*|origin)_(lat|latitude)": "from_lat",
        "(pick_?up|collect\\w*)_(window|slot|time)|from_time": "from_window",
        "^to_(lon|lng|longitude|lat|latitude|x|y)": "",
        "pick_?ups?|collect\\w*|returns?": "pickup_kg",
        _HOURS: "window",
        "earliest|after": "earliest",
        "latest|due|deadline|before": "latest",
        f"{_SKILLS}|needs|requires|required": "needs",
        f"{_WEIGHT}|demand|load": "weight_kg",
        _VOLUME: "volume_m3",
        "priority|prio|urgen\\w+|express": "priority",
        "penalty": "penalty",
        "sign(ature|ed)?": "signature",
        "no_(drone|fly)|(truck|van|drone)_only": "serve_by",
        "depot|warehouse": "warehouse",
        "time|date|day|qty|quantity|pallets?|capacity|length|width|height|dimensions|size": "",
        "max\\w*|min(imum|utes|s)?|limit": "",
        "vehicle|truck|van|driver|drone|assigned|route|sequence|seq|must|only|(deliver|ship|drop)_to|destination": "",
    },
    {"pick_?up|collect(ion)?|return|abholung": "pickup_kg", _SKILLS: "needs", "cancel+ed|on_hold": ""},
    _is_rule,
    f"{_OF_AN_ADDRESS}|(order|invoice)_date|(created|updated|modified)(_\\w+)?|paid|(amount|balance|price)(_\\w+)?",
)
OF_SITES = Signs(
    {"drones?|uavs?": "drones", f"{_HOURS}|time|from|until|capacity|max\\w*|limit|cost|rent|trucks?|vans?": ""},
    {"closed|inactive": ""},
    _is_rule,
    _OF_AN_ADDRESS,
)
OF_TRUCKS = Signs(
    {
        _SKILLS: "skills",
        "speed": "speed_kmh",
        "(empty|tare|kerb|curb)_weight": "",
        "gvw\\w*|gross|mam|(vehicle|truck|total)_(weight|mass)": "gross_t",
        _VOLUME: "capacity_m3",
        f"capacity|payload|load|{_WEIGHT}": "capacity_kg",
        "cost|rate|price|wage|pallets?|parcels|stops|orders|tasks|zones?|area|length|axles?": "",
        "distance|range|mileage|km|miles": "max_km",
        "height": "height_m",
        "width": "width_m",
        "breaks?|lunch|rest": "break_min",
        "duration|overtime": "max_work_min",
        f"{_HOURS}|shift": "window",
        "depot|base|home|garage": "depot",
        "qty|quantity": "count",
        "time|start|end|available|active|max\\w*|limit": "",
    },
    {f"{_SKILLS}": "skills", "inactive|out_of_service|broken|(cargo_?)?bike|bicycle": ""},
    _is_rule,
)
OF_DRONES = Signs(
    {
        f"capacity|payload|load|{_WEIGHT}": "payload_kg",
        "distance|range": "range_km",
        "endurance|flight_time": "endurance_min",
        "speed": "speed_ms",
        "qty|quantity": "count",
        f"{_HOURS}|{_SKILLS}|batter\\w+|swap|charg\\w+|wind|time|available|active|max\\w*|limit|cost": "",
    },
    {"inactive|out_of_service|broken": ""},
    _is_rule,
)
OF_ROADS = Signs(
    {
        "(speed|spd)_?(lim|cat|class)\\w*|(max|posted)_?(speed|spd)|(bike|bicycle|bus)_\\w*(dir|way)": "",
        "speed\\w*|spd|kph|mph": "speed_kmh",
        "dir\\w*|\\w*dir|(one|1)_?way|flow": "oneway",
        "clearance|headroom|(max|limit)_?(height|ht)": "maxheight_m",
        "(max|limit)_?(weight|wt)|weight_limit": "maxweight_t",
        "limit|closed|closure|restrict\\w*|bann?(ed)?|access|private|trucks?|lorry|time|minutes|max\\w+": "",
        "hgv|goods|vehicles?|motor_?(car|vehicle)|ar_(auto|deliv)": "",
    },
    {"ft|tf|one_?way": "oneway", "closed|private|impassable|foot(way|path)|steps|stairs|(under_)?construction": ""},
    harmless="(shape_)?len(g|gth)?|(st_)?(pre|suf|post)(fix)?_?dir\\w*",
)
OF_ZONES = Signs({"radius|buffer": "radius_m", "weight|cost|penalty": ""}, {})
OF_COSTS = Signs({"cost|penalty|factor|friction|risk|value": "weight", "radius|buffer": "radius_m", "closed": ""}, {})
OF_TRAVEL = Signs(
    {"dist\\w*|length|km|miles|met(re|er)s": "length_m", "time|duration|vehicle|profile|mode|status|error": ""},
    {},
    _is_rule,
)
OF_ANY_TABLE = Signs(
    {"time|hours?|date|day|speed|minutes|delay|max\\w*|min(imum|utes|s)?|limit|closed": ""}, {}, _is_rule
)


def note_unread(layer: Layer, signs: Signs = OF_ANY_TABLE) -> None:
    """Say which columns were taken for ours by guess, and which do not affect the plan. Call it once all are read."""
    layer.note_guesses()
    if missing := [name for name in layer.source.ignore if not layer.headers_like(name) and name != "fid"]:
        layer.note(f"has no column {_listed(missing)} to ignore.")
    unread = layer.unread()
    if not unread:
        return
    layer.note(f"{_listed(unread)} {'does' if len(unread) == 1 else 'do'} not affect the plan.")
    is_a_result = "place_no" in layer.frame or {"earliest_s", "earliest_time"} <= set(layer.frame.columns)
    suspects: dict[str, str] = {}
    for position, header in enumerate(layer.frame.columns):
        if header in unread and not layer.is_ignored(header) and not (is_a_result and header in _OUR_RESULTS):
            meant = _meaning(header, layer.frame.iloc[:, position].dropna()[:_ROWS_SAMPLED], signs, layer)
            suspects |= {} if meant is None else {header: meant}
    if suspects:
        hints = "".join(
            f" If '{header}' is our {name}, call it that{', ending in its own unit' * bool(headers.units_of(name))}."
            for header, name in suspects.items()
            if name in layer.known
        )
        layer.notes.append(
            f"{WARNING}{layer.label}: {_listed(suspects)} may be meant to bind the plan, but is not read.{hints} "
            "Beside the file's path, `columns` gives one another name, and `ignore` lists those that do not matter."
        )


def _listed(names: Any) -> str:
    return ", ".join(f"'{name}'" for name in names)


def _meaning(header: Any, cells: Any, signs: Signs, layer: Layer) -> str | None:
    """Our column for what a column seems to say: "" if it binds in a way that none has, and None if it does not."""
    filled = [cell for cell in cells if not values.says_nothing(cell)]
    if not filled:
        return None
    words = "_".join(headers.words_of(header))
    if re.fullmatch(signs.harmless, words):
        return None
    named = (name for pattern, name in signs.names.items() if re.search(f"(^|_)({pattern})(_|\\d|$)", words))
    meant = next(named, None)
    if not (meant or "").startswith("from_"):  # A pickup_lat is no slip for pickup_lb.
        meant = _misspelt(words, layer) or meant
    if meant and headers.units_of(meant) and not any(map(_has_a_number_or_tick, filled)):
        meant = None  # A `Service` of Express or Standard is no time.
    if meant is not None:
        is_taken = meant in layer.known and layer.column(meant)
        return "" if is_taken or (meant == "length_m" and "distance_m" in layer.guessed) else meant
    distinct = set(map(values.key, filled))
    if any(re.fullmatch(pattern, word) for pattern in signs.words for word in distinct):
        return ""
    return "" if 2 * sum(map(signs.cell, filled)) > len(filled) else None


def _has_a_number_or_tick(cell: Any) -> bool:
    return bool(re.search(r"\d", str(cell))) or _is_rule(cell)


def _misspelt(words: str, layer: Layer) -> str | None:
    """A header that is one of ours but for a slip, or for its unit, or that a Shapefile has cut short."""
    ours = {spelling: name for name in layer.known for spelling in (*spellings(name), name.rpartition("_")[0])}
    cut = [column for column in ours if len(words) >= headers.SHAPEFILE_LETTERS - 1 and column.startswith(words)]
    near = cut or get_close_matches(words, [column for column in ours if len(column) > 4], 1, _TYPO)
    names = {name for name in layer.known if near and near[0] in (*spellings(name), name.rpartition("_")[0])}
    return min(names, key=layer.known.index) if names else None
