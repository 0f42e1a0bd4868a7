"""Takes the pictures of the example's report and analyses, and of a driver's page of the tutorial."""

import re
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib import pyplot
from playwright.sync_api import Page, sync_playwright

import geodelivery as gd
from geodelivery.project.starting.copy_example import copy_example

DOCS = Path(__file__).parents[1]


def tutorial_project(folder: Path) -> Path:
    """With the order sheet as it is in the morning."""
    text = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    (folder / "day").mkdir()
    for name, content in reversed(re.findall(r"```(?:csv|toml) (\S+)\n(.*?)```", text, re.DOTALL)):
        (folder / name).write_text(content, encoding="utf-8")
    return folder / "day/project.toml"


def take(page: Page, source: Path, name: str, width: int, last: str) -> None:
    """From the top to the end of an element."""
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(source.as_uri())
    height = page.eval_on_selector(last, "element => element.getBoundingClientRect().bottom") + 10
    page.screenshot(
        path=DOCS / "images" / name, full_page=True, clip={"x": 0, "y": 0, "width": width, "height": height}
    )


def draw_analyses(example: gd.Project) -> None:
    corridors = example.changed({"corridors": {"between": ["Depot", "Puerto"], "within": 0.1}}).corridors()
    for name, ax in (("saved", example.reach().plot(raster="saved_s")), ("corridors", corridors.plot())):
        ax.figure.savefig(DOCS / "images" / f"{name}.png", dpi=80)


def draw_answers(example: gd.Project) -> None:
    fair = example.changed({"data.weather": None, "data.wind": None})
    located = fair.changed({"data.candidates": "candidates.csv", "locate": {"count": 2, "within_min": 5}}).locate()
    located.plot().figure.savefig(DOCS / "images/locate.png", dpi=80)
    project = example.changed({"search.iterations": 300, "exposure.more_than": 4})
    plan = project.plan()
    spread = project.changed({"data.cost": project.exposure(plan).burden}).retime(plan)
    figure, axes = pyplot.subplots(1, 2, figsize=(15, 8), layout="constrained")
    for ax, title, own in zip(axes, ("Before", "After"), (plan, spread)):
        result = project.exposure(own)
        result.plot(ax).set_title(f"{title}: {result.to_dict()['people_exposed']:,.0f} people under more than 4")
    figure.savefig(DOCS / "images/exposure.png", dpi=80)


if __name__ == "__main__":
    with TemporaryDirectory() as name, sync_playwright() as playwright:
        folder = Path(name)
        example = gd.load(copy_example("coquimbo", folder / "demo"))
        draw_analyses(example)
        draw_answers(example)
        (report,) = example.plan().export("html", folder / "report.html")
        driver = gd.load(tutorial_project(folder)).plan().export("pages", folder / "drivers")[0]
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        take(page, report, "report.png", 1100, "#key")
        take(page, driver, "driver.png", 390, "#stop-3")
