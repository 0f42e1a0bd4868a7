"""A day with the ids and addresses of a real order sheet, and what a phone makes of its pages."""

from functools import cache

from tests.support.town import points, town

PHONES = (390, 320)

_BROKEN = """() => {
    const broken = [], texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
        const text = texts.currentNode;
        if (text.parentElement.closest("svg, script")) continue;
        for (const word of text.data.matchAll(/\\S+/g)) {
            const range = new Range();
            range.setStart(text, word.index);
            range.setEnd(text, word.index + word[0].length);
            if (new Set([...range.getClientRects()].map((box) => Math.round(box.top))).size > 1) broken.push(word[0]);
        }
    }
    return broken;
}"""


def broken_words(page):
    """Those that the browser has set on more than one line."""
    return page.evaluate(_BROKEN)


@cache
def shop_day():
    """A morning's plan, and the one after a failed delivery. Two orders share an address, and one has no road."""
    orders = points(
        [(2000, 0), (4000, 0), (4000, 0), (6000, 0), (7000, 2000), (4500, 4500)],
        id=[f"ORD-2026-06-01-000{number}" for number in range(101, 107)],
        customer=["Panadería La Espiga", "Smith-Jones Ltd", "Óptica Mirador", None, None, "Hill Farm"],
        weight_kg=[12.5, 3, 1, 8, 2, 40],
        pickup_kg=[4, 0, 0, 0, 0, 0],
        window=["08:00-08:10", "08:30-08:40", "08:30-08:40", "08:50-09:00", "09:10-09:30; 14:00-16:00", None],
        **{
            "Delivery Address": ["Unit 4\n12-14 High Street", *["7 Station Road"] * 2, "3 Mill Lane", None, None],
            "Postcode": ["LE15 6AH", "LE15 6QT", "LE15 6QT", None, None, None],
            "Town": [*["Oakham"] * 4, None, None],
            "Email address": ["shop@example.org", *[None] * 5],
            "Phone": ["+44-1572-000-000", *[None] * 5],
        },
    )
    project = town(mode="truck", deliveries=orders, start="2026-06-01T08:00+02:00")
    morning = project.plan()
    return morning, project.replan(morning, 600, [(orders.id[0], "failed")])
