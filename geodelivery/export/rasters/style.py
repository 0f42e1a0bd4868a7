"""The QGIS style (QML) of a raster."""

from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from geodelivery.export.rasters.ramps import OPACITY, heading_of, ramp_of
from geodelivery.export.text.escaping import xml_text


def raster_style(raster: Any) -> str:
    root, stops = Element("qgis", version="3.22.0", styleCategories="AllStyleCategories"), ramp_of(raster)
    about = SubElement(root, "resourceMetadata")
    SubElement(about, "title").text = xml_text(heading_of(raster))
    SubElement(about, "abstract").text = xml_text(f"{raster.title}. The unit of its values: {raster.unit or 'none'}.")
    SubElement(about, "rights").text = xml_text(raster.credit)
    ends = {"classificationMin": str(stops[0].value), "classificationMax": str(stops[-1].value)}
    kind = "paletted" if raster.classes else "singlebandpseudocolor"
    renderer = SubElement(
        SubElement(root, "pipe"), "rasterrenderer", ends, type=kind, band="1", opacity=str(OPACITY), alphaBand="-1"
    )
    if raster.classes:
        holder, tag = SubElement(renderer, "colorPalette"), "paletteEntry"
    else:
        ends = {"minimumValue": str(stops[0].value), "maximumValue": str(stops[-1].value)}
        shader = SubElement(renderer, "rastershader")
        holder, tag = SubElement(shader, "colorrampshader", ends, colorRampType="INTERPOLATED", clip="0"), "item"
        SubElement(holder, "rampLegendSettings", useContinuousLegend="0")
    for stop in stops:
        SubElement(
            holder, tag, value=str(stop.value), color=stop.colour, alpha=str(stop.alpha), label=xml_text(stop.label)
        )
    return tostring(root, encoding="unicode")
