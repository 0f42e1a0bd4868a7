"""A day on one street, to be planned again."""

from tests.support.town import points, town

START = "2026-06-01T08:00:00+00:00"
DEPOT = points([(0, 0)], id=["D"], kind=["depot"])


def street(names="abcd", **columns):
    """An order every 2 km along one road. A truck needs 200 s from each to the next, and 60 s to hand over."""
    return points([(2000 * (at + 1), 0) for at in range(len(names))], id=list(names), weight_kg=1.0, **columns)


def day(mode="truck", orders=None, **values):
    """The truck serves a at 260 s, b at 520 s, c at 780 s and d at 1,040 s, and is home at 1,840 s."""
    orders = street(latest_s=[300, 600, 900, None]) if orders is None else orders
    return town(**{"mode": mode, "start": START, "sites": DEPOT, "deliveries": orders, "zones": None} | values)


def with_orders(project, orders):
    return project.changed({"data.deliveries": orders})


def order(plan, name):
    return plan.deliveries.set_index("id").loc[name]


def changes(plan):
    return dict(zip(plan.changes["id"], plan.changes["change"]))
