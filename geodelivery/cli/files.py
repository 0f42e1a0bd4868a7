"""Commands that write other files than plans."""

from pathlib import Path
from typing import Annotated

import typer

from geodelivery.cli.common import AsJson, print_answer
from geodelivery.model.errors import InputError


def orders(
    area: Annotated[Path, typer.Argument(help="A polygon layer that the orders lie in.", show_default=False)],
    output: Annotated[Path, typer.Option("--output", "-o", help="The CSV file to write.")] = Path("orders.csv"),
    count: Annotated[int, typer.Option(help="How many orders.")] = 200,
    hours: Annotated[float, typer.Option(help="They are placed within this time from the start.")] = 8.0,
    premium: Annotated[float, typer.Option(help="The share of premium orders.")] = 0.15,
    seed: Annotated[int, typer.Option(help="The same seed gives the same orders.")] = 0,
    as_json: AsJson = False,
) -> None:
    """Make up orders inside an area, to try the dispatch mode with."""
    from geodelivery.export.files import replacing
    from geodelivery.project.orders import generate_orders

    if output.exists() or output.suffix.lower() != ".csv":
        raise InputError(f"{output}: give a new name that ends in .csv. Real orders are never overwritten.")
    made = generate_orders(area, count, hours=hours, premium=premium, seed=seed)
    with replacing(output) as draft:
        made.drop(columns="geometry").assign(lon=made.geometry.x.round(7), lat=made.geometry.y.round(7)).to_csv(
            draft, index=False
        )
    print_answer(f"Wrote {output}", {"orders": count}, as_json)
