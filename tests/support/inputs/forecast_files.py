"""Forecast files as weather services write them, on a grid of 0.02° around the town."""

import datetime as dt

import eccodes
import netCDF4
import numpy as np
from affine import Affine

from tests.support.town import town, write_raster

LON, LAT = 14.7 + 0.02 * np.arange(36), 49.9 - 0.02 * np.arange(24)
MIDNIGHT = dt.datetime(2026, 6, 1)
START = "2026-06-01T10:00:00+02:00"
X, Y = np.meshgrid(LON, LAT)
STORM = (abs(X - 15.05) < 0.025) & (abs(Y - 49.69) < 0.015)
ELSEWHERE = (abs(X - 14.97) < 0.025) & (abs(Y - 49.73) < 0.015)


def survey(forecast, **values):
    """The town from 08:00 to 12:00 UTC."""
    return town(**{"zones": None, "forecast": forecast, "start": START, "period_h": 4} | values).paths()


def closed(forecast, **values):
    return survey(forecast, **values).no_fly.union_all()


def write_netcdf(path, values, dimensions, coordinates, name="gust", format="NETCDF4", **attributes):
    """`coordinates` has the dimensions, values and attributes of each. lat and lon are added if they are dimensions."""
    on_map = {"lat": (["lat"], LAT, {"units": "degrees_north"}), "lon": (["lon"], LON, {"units": "degrees_east"})}
    coordinates = {key: own for key, own in on_map.items() if key in dimensions} | coordinates
    fields = values if isinstance(values, dict) else {name: values}
    with netCDF4.Dataset(path, "w", format=format) as file:
        for own_dimensions, own, _ in [(dimensions, next(iter(fields.values())), {}), *coordinates.values()]:
            for dimension, size in zip(own_dimensions, np.shape(own)):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
        for key, (own_dimensions, own, own_attributes) in coordinates.items():
            file.createVariable(key, "f8", own_dimensions)[...] = own
            file[key].setncatts(own_attributes)
        listed = [key for key in coordinates if key not in dimensions and key != "crs" and "bnds" not in key]
        for key, field in fields.items():
            file.createVariable(key, "f4", dimensions)[...] = field
            file[key].setncatts({"units": "m s-1", "coordinates": " ".join(listed)} | attributes)
    return path


def hours_since(hours, origin="2026-06-01 00:00:00", **attributes):
    return {"time": (["time"], hours, {"units": f"hours since {origin}"} | attributes)}


def grib(values, hour, *, run=0, edition=2, lon=LON, lat=LAT, grid=None, **keys):
    """A message that is valid at an hour of the day. Its rows run as `lat` does."""
    handle = eccodes.codes_grib_new_from_samples(f"{grid or 'regular_ll'}_sfc_grib{edition}")
    began = MIDNIGHT + dt.timedelta(hours=run)
    settings = {"dataDate": int(f"{began:%Y%m%d}"), "dataTime": began.hour * 100}
    if "perturbationNumber" in keys:
        settings["productDefinitionTemplateNumber"] = 1
    settings |= {"shortName": "10si"} | keys
    settings |= {} if "stepRange" in keys else {"step": int(hour - run)}
    settings |= {
        "Ni": len(lon),
        "Nj": len(lat),
        "jScansPositively": int(lat[1] > lat[0]),
        "latitudeOfFirstGridPointInDegrees": lat[0],
        "latitudeOfLastGridPointInDegrees": lat[-1],
        "longitudeOfFirstGridPointInDegrees": lon[0],
        "longitudeOfLastGridPointInDegrees": lon[-1],
        "iDirectionIncrementInDegrees": abs(lon[1] - lon[0]),
        "jDirectionIncrementInDegrees": abs(lat[1] - lat[0]),
        "bitsPerValue": 16,
    }
    for key, value in settings.items():
        eccodes.codes_set(handle, key, round(float(value), 6) if isinstance(value, float) else value)
    eccodes.codes_set_values(handle, (np.zeros((len(lat), len(lon))) + values).ravel())
    message = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return message


def write_grib(path, messages):
    path.write_bytes(b"".join(messages))
    return path


def write_geotiff(path, values, **options):
    transform = Affine(0.02, 0, LON[0] - 0.01, 0, -0.02, LAT[0] + 0.01)
    return write_raster(path, values, transform=transform, crs="EPSG:4326", **options)
