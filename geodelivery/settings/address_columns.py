"""Which columns of a sheet hold a postal address."""

import re
import unicodedata
from collections.abc import Iterable

PARTS = ("address", "street", "number", "postcode", "city")
"""Our own columns for an address."""
OF_THE_DESTINATION = (
    r"(deliver(y| to)|ship(ping| to)|drop( ?off)?|destination|recipient|consignee|liefer\w*|entrega|livraison)"
)
_STREET = re.compile(
    r"\b(addr|adres|lieferadres|anschrift|direccion|indirizzo|endereco|street|strasse|straat|rue\b|calle\b)"
)
_AND_ITS_NUMBER = re.compile(r"\b(und|and|y)\b|strasse haus|street house")
_REST = {
    "number": re.compile(r"\b((house|street|building) ?(no|nr|num|number)|haus ?n(r|ummer)|huisn(r|ummer))\b"),
    "postcode": re.compile(r"\b(post(al)? ?code|zip ?(code)?|plz|cp|cep|postleitzahl|cod(e|igo) postal)\b"),
    "city": re.compile(
        r"\b(city|town|village|suburb|locality|(wohn|liefer)?ort|stadt|ville|plaats|ciudad|cidade|comuna|poblacion"
        r"|localidad|municipio)\b"
    ),
}
_OF_SOMETHING_ELSE = re.compile(
    r"\b(e ?mail|ip|web|bill\w*|invoice|sender|from|return|depot|warehouse|id|type|notes?|lat\w*|lon\w*"
    r"|pick ?up|collect\w*|shipper|origin|verified|valid\w*|status|rechnung\w*|factura\w*|absender\w*)\b"
)


def header_words(header: object) -> str:
    """A header as plain words: 'ShipTo_Address' is 'ship to address', and 'Dirección' is 'direccion'."""
    spaced = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(header)).casefold())
    return re.sub(r"[\W_]+", " ", "".join(letter for letter in spaced if not unicodedata.combining(letter))).strip()


def address_parts(headers: Iterable[str]) -> dict[str, str]:
    """Those of some headers that hold the address to deliver to, each as a street, number, postcode or city.

    Where some say that they are the destination's, the other streets are not.
    """
    parts = {}
    for header in headers:
        words = header_words(header)
        if not _OF_SOMETHING_ELSE.search(words):
            part = next((part for part, pattern in _REST.items() if pattern.search(words)), None)
            is_a_street = _STREET.search(words) and (part is None or _AND_ITS_NUMBER.search(words))
            parts[header] = "street" if is_a_street else part or ""
    stated = {header for header in parts if re.match(OF_THE_DESTINATION, header_words(header))}
    has_own = {parts[header] for header in stated}
    return {header: part for header, part in parts.items() if part and (header in stated or part not in has_own)}
