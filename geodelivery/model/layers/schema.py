"""The layers of a plan, and their columns. docs/output.md says what each means."""

from typing import Annotated

from geodelivery.model.layers.layer_base_class import (
    Addition,
    AnyTime,
    Column,
    Count,
    Flag,
    Layer,
    Note,
    Number,
    Size,
    Text,
    Time,
)

FLEET, ENERGY, SKY, WINDS, ADDRESSES, REPLANNED, LATE_DRONES, ACTIVITIES, SHIPMENTS = Addition
UNCHECKED = Note.UNCHECKED

Periods = Annotated[str, Column("times")]
Windows = Annotated[str, Column("windows")]
Spans = Annotated[str, Column("spans")]
Winds = Annotated[str, Column("winds")]

_POINT, _LINE, _AREA = ("Point",), ("LineString",), ("MultiPolygon", "Polygon")


class Summary(Layer, name="summary", marks="format_version settings version"):
    """One row. These are the figures that the checker reads, and it works the others out."""

    format_version: Count
    mode: Text
    status: Text
    objective: Text
    makespan_s: Size
    strongest_wind_ms: Size
    interrupted: Flag
    truck_alone_makespan_s: Size | None
    truck_alone_served: Count | None
    truck_alone_cost: Size | None
    saving_s: Number | None
    periods_s: Annotated[Periods, SKY]
    conflicts: Annotated[Count, SKY]
    ground_risk_class: Annotated[Count | None, SKY]
    unlocated: Annotated[Count, ADDRESSES]
    winds: Annotated[Winds, WINDS]
    activities: Annotated[Count, ACTIVITIES]
    shipments: Annotated[Count, SHIPMENTS]
    replanned_s: Annotated[Size, REPLANNED]
    cancelled: Annotated[Count, REPLANNED]
    changes: Annotated[Count, REPLANNED]
    changed: Annotated[Text, REPLANNED]


class Deliveries(Layer, name="deliveries", marks="served_by launched_from place_no", shapes=_POINT):
    """A row for each order, and after these columns the user's own."""

    id: Text
    served_by: Text | None
    vehicle: Text | None
    launched_from: Text | None
    sortie: Count | None
    delivered_s: Time | None
    walk_m: Size | None
    reason: Text | None
    weight_kg: Size
    launch: Flag | None
    serve_by: Text | None
    service_s: Size | None
    earliest_s: Time | None
    latest_s: AnyTime | None
    length_cm: Size | None
    width_cm: Size | None
    height_cm: Size | None
    signature: Flag
    ordered_s: Time
    premium: Flag
    customer: Annotated[Text | None, UNCHECKED]
    warehouse: Text | None
    priority: Annotated[Number | None, FLEET]
    penalty: Annotated[Size | None, FLEET]
    pickup_kg: Annotated[Size, FLEET]
    volume_m3: Annotated[Size, FLEET]
    needs: Annotated[Text | None, FLEET]
    windows_s: Annotated[Windows | None, FLEET]
    window: Annotated[Text | None, FLEET]
    wait_s: Number | None
    transfer_sortie: Count | None
    stop_seq: Annotated[Count | None, FLEET]
    located: Annotated[Text | None, ADDRESSES]
    place_no: Count
    event: Annotated[Text | None, REPLANNED]
    from_id: Annotated[Text | None, SHIPMENTS]
    from_lon: Annotated[Number | None, SHIPMENTS]
    from_lat: Annotated[Number | None, SHIPMENTS]
    from_no: Annotated[Count | None, SHIPMENTS]
    from_windows_s: Annotated[Spans | None, SHIPMENTS]
    from_window: Annotated[Text | None, SHIPMENTS]
    from_service_s: Annotated[Size | None, SHIPMENTS]
    to_id: Annotated[Text | None, SHIPMENTS]
    max_ride_min: Annotated[Size | None, SHIPMENTS]
    picked_up_s: Annotated[Time | None, SHIPMENTS]


class Sites(Layer, name="sites", marks="kind used place_no", shapes=_POINT):
    """A row for each site, and after these columns the user's own."""

    id: Text
    kind: Text
    used: Flag
    launch: Flag
    drones: Count | None
    place_no: Count


class Stops(Layer, name="stops", marks="arrive_s depart_s place_no", shapes=_POINT, during="arrive_s depart_s"):
    """A row for each stop of a truck."""

    vehicle: Text
    seq: Count
    place: Text
    arrive_s: Time
    depart_s: Time
    action: Text
    delivered: Count
    collected: Annotated[Count, FLEET]
    launched: Count
    recovered: Count
    unloaded: Count
    load_kg: Annotated[Size, FLEET]
    reload: Annotated[Flag, FLEET]
    break_start_s: Annotated[Time | None, FLEET]
    break_s: Annotated[Size, FLEET]
    battery_in: Size | None
    battery_out: Size | None
    place_no: Count
    failed: Annotated[Count, REPLANNED]


class Activities(Layer, name="activities", marks="kind order_id stop_seq place_no"):
    """A row for each thing that a truck or a drone does."""

    vehicle: Text
    seq: Count
    kind: Text
    place: Text
    start_s: Time
    end_s: Time
    order_id: Text | None
    sortie: Count | None
    load_kg: Size | None
    stop_seq: Count | None
    place_no: Count


class Drives(Layer, name="drives", marks="road_s from_no to_no", shapes=_LINE, during="start_s end_s"):
    """A row for each drive between two stops."""

    vehicle: Text
    seq: Count
    from_id: Text
    to_id: Text
    start_s: Time
    end_s: Time
    length_m: Size
    road_s: Size
    turn_s: Annotated[Size, FLEET, UNCHECKED]
    drawn_m: Annotated[Size, FLEET, UNCHECKED]
    from_no: Count
    to_no: Count
    delay_s: Annotated[Size, REPLANNED]


class Flights(Layer, name="flights", marks="battery_left from_no to_no", shapes=_LINE, during="start_s end_s"):
    """A row for each leg of a sortie."""

    vehicle: Text
    sortie: Count
    seq: Count
    from_id: Text
    to_id: Text
    start_s: Time
    end_s: Time
    length_m: Size
    payload_kg: Size
    battery_start: Size
    battery_left: Number
    energy_wh: Annotated[Size, ENERGY]
    battery: Annotated[Text | None, ENERGY]
    altitude_m: Annotated[Size, SKY]
    hover_s: Size
    drone_type: Text
    max_probability: Size | None
    mean_probability: Size | None
    wind_s: Number
    from_ground_m: Annotated[Number | None, FLEET, UNCHECKED]
    to_ground_m: Annotated[Number | None, FLEET, UNCHECKED]
    max_density_km2: Annotated[Size | None, SKY]
    ground_risk_class: Annotated[Count | None, SKY]
    carrier: Text | None
    supplier: Text | None
    from_no: Count
    to_no: Count
    landed: Annotated[Flag, REPLANNED]
    fetched_s: Annotated[Time | None, REPLANNED]
    closed_by: Annotated[Text | None, REPLANNED]
    delay_s: Annotated[Size, LATE_DRONES]


class NoFly(Layer, name="no_fly", marks="cause name", shapes=_AREA):
    """A row for each closed area."""

    cause: Text
    name: Annotated[Text | None, UNCHECKED]
    start_s: Annotated[AnyTime | None, SKY]
    end_s: Annotated[AnyTime | None, SKY]
    floor_m: Annotated[Size | None, SKY]
    top_m: Annotated[Size | None, ADDRESSES]


class Conflicts(Layer, name="conflicts", marks="other_vehicle other_sortie at_s", shapes=_POINT):
    """A row for each pair of legs that come too close."""

    vehicle: Text
    sortie: Count
    other_vehicle: Text
    other_sortie: Count
    at_s: Time
    distance_m: Size
    altitude_m: Number


class Footprints(
    Layer, name="footprints", marks="sortie max_density_km2 ground_risk_class", shapes=_AREA, during="start_s end_s"
):
    """A row for each leg, where the population is known."""

    vehicle: Text
    sortie: Count
    seq: Count
    start_s: Time
    end_s: Time
    width_m: Size
    max_density_km2: Size
    ground_risk_class: Annotated[Count | None, UNCHECKED]


class Geocoded(Layer, name="geocoded", marks="status found_lon found_lat", shapes=_POINT):
    """A row for each address that was looked up, or for each of its candidates."""

    id: Text
    kind: Text
    address: Text | None
    customer: Text | None
    status: Text
    match: Text | None
    located: Text | None
    source: Text | None
    keep: Flag
    found_lon: Number
    found_lat: Number


class Spots(Layer, name="spots", marks="offset_m place_no", shapes=_POINT):
    """A row for each order that has room for a drone."""

    id: Text
    offset_m: Size
    place_no: Count


class NearbyRoads(Layer, name="nearby_roads", marks="road_class"):
    """A row for each class of road, as a backdrop."""

    road_class: Text


class Changes(Layer, name="changes", marks="change was_s now_s"):
    """Once a day is planned again, a row for each thing that is new."""

    id: Text
    change: Text
    was: Text | None
    now: Text | None
    was_s: Time | None
    now_s: Time | None


class Events(Layer, name="events", marks="event at_s until_s"):
    """A row for each thing that was reported during the day."""

    id: Text
    event: Text
    value: Size | None
    at_s: Time
    until_s: Time | None


class Attempts(Layer, name="attempts", marks="tried_by tried_s place_no", shapes=_POINT):
    """A row for each hand-over that failed."""

    id: Text
    tried_by: Text
    vehicle: Text
    sortie: Count | None
    tried_s: Time
    service_s: Size
    stop_seq: Count | None
    place_no: Count


class Rides(Layer, name="rides", marks="from_seq off_seq unloaded"):
    """A row for each parcel on a trip that does not deliver it."""

    id: Text
    vehicle: Text
    from_seq: Count
    off_seq: Count | None
    unloaded: Flag


class Slots(Layer, name="slots", marks="slot state battery_wh"):
    """In the mothership mode, a row for each drone in each slot."""

    vehicle: Text
    slot: Count
    start_s: Size
    stop: Text
    state: Text
    delivery: Annotated[Text | None, UNCHECKED]
    battery_wh: Size


class Highways(Layer, name="highways", marks="length_m", shapes=_LINE):
    """In dispatch, a row for each open part of an air highway."""

    length_m: Size


class ServiceAreas(Layer, name="service_areas", marks="id area_km2", shapes=_AREA):
    """In dispatch, a row for each warehouse."""

    id: Text
    area_km2: Size


class Drones(Layer, name="drones", marks="drone_type sorties utilisation"):
    """In dispatch, a row for each drone."""

    vehicle: Text
    warehouse: Text
    drone_type: Text
    reserved: Flag
    sorties: Count
    parcels: Count
    km: Size
    away_s: Size
    utilisation: Size


class Queue(Layer, name="queue", marks="warehouse time_s waiting"):
    """In dispatch, a row for each change at a warehouse."""

    warehouse: Text
    time_s: Size
    waiting: Count


OF_EVERY_PLAN = (Deliveries, Sites, Stops, Drives, Flights, NoFly)
OF_REPLANNING = (Changes, Events, Attempts, Rides)
OF_MODES: dict[str, tuple[type[Layer], ...]] = {
    "mothership": (Slots,),
    "dispatch": (Conflicts, Highways, ServiceAreas, Drones, Queue),
}
BY_NAME = {layer.table: layer for layer in Layer.__subclasses__() if layer.__module__ == __name__}
