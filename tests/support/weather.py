"""Flight paths round some weather."""

import geopandas as gpd

import geodelivery as gd


def around(lon, lat, **values):
    places = gpd.GeoDataFrame(geometry=gpd.points_from_xy([lon - 0.05, lon + 0.05], [lat, lat]), crs=4326)
    return gd.Project(sites=places[:1].assign(id="D", kind="depot"), deliveries=places[1:].assign(id="a"), **values)
