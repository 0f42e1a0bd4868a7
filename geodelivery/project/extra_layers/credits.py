"""The sources that a map is made from, as a line to print under it."""

from collections.abc import Iterable

from geodelivery.errors import one_line, some
from geodelivery.project.inputs import Inputs
from geodelivery.read.input_source import Source
from geodelivery.read.osm import extract
from geodelivery.settings.data_services import OSM_CREDIT
from geodelivery.settings.input_kinds import ROLES
from geodelivery.settings.inputs_by_task import AIR_ROLES

_MOST_NAMED = 12


def credit_of(source: Source) -> str:
    """A source's own `credit`, or else its name."""
    is_osm = extract.is_extract(source) or source.place
    return one_line(source.credit or (OSM_CREDIT if is_osm else source.label))


def credit_line(sources: Iterable[Source]) -> str:
    """Every credit that is owed stands in full, and only the names of files may be cut short."""
    sources = list(sources)
    owed = dict.fromkeys(credit_of(source) for source in sources if credit_of(source) != one_line(source.label))
    named = (credit_of(source) for source in sources if source.path or source.name not in ROLES)
    names = dict.fromkeys(name for name in named if name not in owed)
    parts = [*owed, *([some(names, _MOST_NAMED)] if names else [])]
    return f"Sources: {'; '.join(parts)}" if parts else ""


def credits_of(inputs: Inputs, roles: Iterable[str]) -> str:
    def credited(source: Source, role: str) -> Source:
        service = source.service(role)
        return source.model_copy(update={"credit": source.credit or service.credit}) if service else source

    return credit_line(credited(source, role) for role in roles for source in inputs.data[role])


def credits_of_a_plan(inputs: Inputs) -> str:
    return credits_of(inputs.as_far_as_read(), ("roads", "addresses", *AIR_ROLES, "history"))
