"""The compiled core, checked against the Python that calls it."""

from blockip.base.errors import Error

INTERFACE = 13
"""Raised, here and in cpp/bindings/module.cpp, whenever the bindings change."""

_REBUILD = "Build it with `pip install -e .` in the checkout."

try:
    from blockip import _core
except ImportError as error:
    raise Error(f"blockip's compiled core is missing ({error}). {_REBUILD}") from error
if _core.INTERFACE != INTERFACE:
    raise Error(f"blockip's compiled core is older or newer than its Python code. {_REBUILD}")

graver_basis = _core.graver_basis

__all__ = ["_core", "graver_basis"]
