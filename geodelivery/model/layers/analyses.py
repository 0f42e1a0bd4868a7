"""The layers of the analyses, and their columns. A number that is not known is null."""

from geodelivery.model.layers.layer_base_class import Count, Flag, Layer, Number, Text


class StudyArea(Layer, name="study_area", marks="study_area_km2"):
    """One row, for `data.area`."""

    study_area_km2: Number


class Sites(Layer, name="sites", marks="id kind launch"):
    """A row for each site, and after these columns the user's own."""

    id: Text
    kind: Text
    launch: Flag


class Deliveries(Layer, name="deliveries", marks="launch_sites launch_site_count"):
    """A row for each order, and after these columns the user's own."""

    id: Text
    launch_sites: Text | None
    launch_site_count: Count
    reason: Text | None


class Ways(Layer, name="paths", marks="straight_m out_s back_s"):
    """What the paths of `paths` and of `corridors` begin with."""

    from_id: Text
    to_id: Text
    length_m: Number
    straight_m: Number
    cost: Number
    out_s: Number
    back_s: Number


class Paths(Ways):
    """A row for each round trip from a site to a delivery."""

    battery_left: Number
    max_probability: Number
    mean_probability: Number
    back_m: Number


class Reach(Layer, name="reach", marks="id area_km2"):
    """A row for each site of `paths`."""

    id: Text
    area_km2: Number


class ReachSites(Sites):
    """The sites of `reach`."""

    number: Count
    reason: Text | None
    truck_reason: Text | None


class ReachDeliveries(Deliveries):
    """The orders of `reach`."""

    site: Text | None
    time_s: Number
    energy_wh: Number
    truck_site: Text | None
    truck_time_s: Number
    saved_s: Number


class Isochrones(Layer, name="isochrones", marks="by minutes area_km2 people addresses"):
    """A row for each time, by drone and by truck."""

    by: Text
    minutes: Number
    area_km2: Number
    people: Number
    addresses: Count


class ServiceAreas(Layer, name="service_areas", marks="id by area_km2 people addresses"):
    """A row for each site of `reach`, by drone and by truck."""

    id: Text
    by: Text
    area_km2: Number
    people: Number
    addresses: Count


class Corridors(Layer, name="corridors", marks="from_id to_id within area_km2"):
    """A row for each band around a best way."""

    from_id: Text
    to_id: Text
    within: Number
    area_km2: Number


class BestWays(Ways):
    """A row for each pair of places of `corridors`."""

    back_m: Number


class Network(Layer, name="network", marks="link length_m"):
    """A row for each link that joins the sites."""

    link: Count
    length_m: Number


class NetworkSites(Sites):
    """The sites of `corridors`."""

    reason: Text | None


class Candidates(Sites, name="sites", marks="id kind launch chosen"):
    """The sites of `locate`."""

    drones: Count | None
    cost_per_day: Number
    chosen: Flag
    existing: Flag
    demand: Number
    mean_s: Number
    reason: Text | None


class Demand(Layer, name="demand", marks="id demand site time_s covered"):
    """A row for each point of demand."""

    id: Text
    demand: Number
    site: Text | None
    time_s: Number
    covered: Flag
    reason: Text | None


class Curve(Layer, name="curve", marks="count covered_share mean_s gap"):
    """A row for each number of bases."""

    count: Count
    bases: Text
    covered: Number
    covered_share: Number
    reached_share: Number
    mean_s: Number
    worst_s: Number
    cost_per_day: Number
    gap: Number


class Sets(Layer, name="sets", marks="rank bases covered_share"):
    """A row for each of the best choices of bases."""

    rank: Count
    bases: Text
    covered: Number
    covered_share: Number
    reached_share: Number
    mean_s: Number
    worst_s: Number
    cost_per_day: Number


class BaseAreas(Layer, name="service_areas", marks="id by area_km2 demand"):
    """A row for each base that `locate` chooses."""

    id: Text
    by: Text
    area_km2: Number
    demand: Number


class Days(Layer, name="days", marks="date flyable_hours"):
    """A row for each working day of a year. The weather's columns join it."""

    date: Text
    orders: Count
    working_share: Number
    stands_for: Number


class SampledFlights(Layer, name="flights", marks="date stands_for altitude_m"):
    """A row for each leg of the days of a year that are planned."""

    date: Text
    stands_for: Number
    vehicle: Text
    drone_type: Text
    sortie: Count
    seq: Count
    start_s: Number
    end_s: Number
    hover_s: Number
    altitude_m: Number


class Exposed(Layer, name="exposed", marks="name people_exposed addresses_exposed"):
    """A row for each district."""

    name: Text
    area_km2: Number
    people: Number
    people_exposed: Number
    people_in_noise: Number
    addresses: Count
    addresses_exposed: Count
    addresses_in_noise: Count | None
    most_overflights: Number
    most_noise_db: Number
