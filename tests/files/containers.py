"""One array, saved in each general format."""

import json

import h5py
import numpy as np
from scipy.io import savemat


def save_v73(path, **variables):
    """As MATLAB does it: a text header, reversed axes, and complex values as a compound."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            value = np.atleast_2d(value).T
            if np.iscomplexobj(value):
                value = np.rec.fromarrays([value.real, value.imag], names="real,imag")
            file.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_("double")
        file.create_dataset("note", data=np.full((40, 1), 97, "u2")).attrs["MATLAB_class"] = np.bytes_("char")
        file.create_dataset("#refs#/a", data=np.ones((20, 20)))
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def save_hdf5(path, array):
    with h5py.File(path, "w") as file:
        file.create_dataset("run/adc", data=array, compression="gzip")


def save_sigmf(path, data, datatype, captures=({"core:sample_start": 0},), **settings):
    fields = {f"core:{key}": value for key, value in {"datatype": datatype, **settings}.items()}
    path.write_text(json.dumps({"global": fields, "captures": list(captures), "annotations": []}, indent=1))
    path.with_suffix(".sigmf-data").write_bytes(data)
    return path


SAVERS = {
    "a.npy": np.save,
    "fortran.npy": lambda path, array: np.save(path, np.asfortranarray(array, array.dtype.newbyteorder(">"))),
    "a.npz": lambda path, array: np.savez(path, adc=array),
    "packed.npz": lambda path, array: np.savez_compressed(path, adc=array),
    "a.mat": lambda path, array: savemat(path, {"adc": array, "note": "a long remark"}),
    "packed.mat": lambda path, array: savemat(path, {"adc": array}, do_compression=True),
    "struct.mat": lambda path, array: savemat(path, {"run": {"gain": 3, "adc": array}}, do_compression=True),
    "v73.mat": lambda path, array: save_v73(path, adc=array),
    "a.h5": save_hdf5,
}
