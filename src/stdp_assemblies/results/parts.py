"""Several datasets in one flat NetCDF file: variable `x` of part `a` is stored as `a__x`."""

import xarray as xr


def bundle(*bundles: xr.Dataset, **parts: xr.Dataset) -> xr.Dataset:
    """Join the named `parts`, and any datasets that are bundles already."""
    renamed = list(bundles)
    attributes = {k: v for each in bundles for k, v in each.attrs.items() if "__" in k}
    for prefix, each in parts.items():
        renamed.append(
            each.rename({name: f"{prefix}__{name}" for name in {*each.variables, *each.dims}})
        )
        if "status" in each.attrs:
            attributes[f"{prefix}__status"] = each.attrs["status"]
    return (
        xr.merge(renamed, compat="no_conflicts", join="exact")
        .drop_attrs(deep=False)
        .assign_attrs(attributes)
    )


def part(data: xr.Dataset, prefix: str) -> xr.Dataset:
    """The dataset that `bundle` was given under this name."""
    start = f"{prefix}__"
    chosen = data[[name for name in data.variables if str(name).startswith(start)]]
    chosen = chosen.rename(
        {name: str(name).removeprefix(start) for name in {*chosen.variables, *chosen.dims}}
    )
    chosen.attrs = {k.removeprefix(start): v for k, v in data.attrs.items() if k.startswith(start)}
    return chosen
