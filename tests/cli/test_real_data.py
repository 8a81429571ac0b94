"""Each real data set, saved as people save it, gives the fit that Python gives for the array."""

import json

import numpy as np
import pandas as pd
import pytest
import tifffile
import xarray as xr
from PIL import Image

import fieldfit as ff

GRIDS = {
    "mercer_hall": "straw",
    "stroup_nin": "yield",
    "wiebe_wheat": "yield",
    "kempton_barley": "yield",
    "kalamkar_wheat": "yield",
    "batchelor_oranges": "yield",
}


def write_text_forms(table):
    """Write a table in several ways, and give each file's name."""
    table.to_csv("bom.csv", index=False, encoding="utf-8-sig", lineterminator="\r\n")
    table.to_csv("wide.txt", index=False, encoding="utf-16", sep="\t", na_rep="#N/A")
    table.sample(frac=1, random_state=0).to_csv("shuffled.csv", index=False, quoting=1)
    text = table.to_csv(index=False, sep=";", decimal=",", na_rep="NA", lineterminator="\r")
    with open("titled.csv", "w", encoding="cp1252", newline="") as file:
        file.write(f"Données brutes\r\r{text}\r")
    return ["bom.csv", "wide.txt", "shuffled.csv", "titled.csv"]


def write_array_forms(y):
    pd.DataFrame(y).add_prefix("V").to_csv("matrix.csv", na_rep="NA")
    np.save("y.npy", y)
    np.savez_compressed("y.npz", y)
    header = f"ncols {y.shape[1]}\nnrows {y.shape[0]}\nxllcorner 0\nyllcorner 0\ncellsize 1"
    np.savetxt("y.asc", np.nan_to_num(y, nan=-9999), header=header, comments="")
    tifffile.imwrite("y.tif", y)
    xr.DataArray(y, dims=("north", "east"), name="y").to_netcdf("y.nc")
    files = ["matrix.csv", "y.npy", "y.npz", "y.asc", "y.tif", "y.nc"]
    if (y % 1 == 0).all():
        Image.fromarray(y.astype(np.uint16)).save("y.png")
        files.append("y.png")
    return files


@pytest.mark.parametrize(("name", "value"), GRIDS.items())
def test_grids(run, data_dir, name, value):
    table = pd.read_csv(data_dir / f"{name}.csv")
    y = table.pivot(index="row", columns="col", values=value).to_numpy(float)
    expected = ff.fit(y, ff.ARMA(ar=[(1, 0)])).params
    metres = table.assign(row=100 + 1.2 * table["row"], col=4.3 * table["col"])
    metres.dropna(subset=value).rename(columns=lambda c: f" {c.upper()} ").to_csv("metres.csv")
    table.to_excel("book.xlsx", index=False)
    tables = [*write_text_forms(table), "metres.csv", "book.xlsx"]
    for form in [*([file, "--value", value] for file in tables), *zip(write_array_forms(y))]:
        out = run("fit", *form, "--model", "ARMA(ar=[(1,0)])", "--json").out
        assert json.loads(out)["params"] == pytest.approx(expected, rel=1e-9), form


def test_series(run, data_dir):
    table = pd.read_csv(data_dir / "irish_wind.csv", nrows=1000)
    weights = data_dir / "irish_wind_weights.csv"
    model = ff.starma.STARMA(pd.read_csv(weights, index_col=0), ar=1)
    expected = ff.starma.fit(table.set_index("date"), model).params
    for file in write_text_forms(table):
        out = run("starma", file, "--weights", weights, "--ar", 1, "--json").out
        assert json.loads(out)["params"] == pytest.approx(expected, rel=1e-9), file
