"""A mock radio for GNU Radio's real UHD and Soapy blocks: a SoapySDR driver, and a server for its samples.

UHD and SoapySDR broadcast when they look for devices, so whatever opens the mock must start with `ISOLATED`.
"""

import shutil
from pathlib import Path

from support import children

# A network namespace of its own, with only loopback. The ends then meet at an ipc:// address.
ISOLATED = ["unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "isolated"]
_NEEDED = {
    "/usr/include/SoapySDR/Device.hpp": "libsoapysdr-dev",
    "/usr/lib/*/uhd/modules/libsoapySupport.so": "uhd-soapysdr",
    "/usr/lib/python3/dist-packages/SoapySDR.py": "python3-soapysdr",
}


def what_is_missing():
    """Why the mock cannot run here, or None."""
    missing = [package for path, package in _NEEDED.items() if not list(Path("/").glob(path[1:]))]
    missing += [program for program in ("g++", "unshare", "ip") if not shutil.which(program)]
    if missing:
        return f"the mock radio needs {', '.join(missing)}"
    tried = children.run([*ISOLATED, "true"], capture_output=True, text=True)
    return f"a radio is opened only in a network namespace: {tried.stderr}" if tried.returncode else None


def build(folder):
    """Compiles the driver, and returns the environment in which SoapySDR finds it and no other."""
    source, module = Path(__file__).with_name("driver.cpp"), folder / "libmock.so"
    children.run(["g++", "-std=c++17", "-shared", "-fPIC", source, "-o", module, "-lSoapySDR"], check=True)
    return {"SOAPY_SDR_PLUGIN_PATH": str(folder), "SOAPY_SDR_ROOT": str(folder)}
