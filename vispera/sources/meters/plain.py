"""The register's file name, under the module from which the portfolio takes it."""

from vispera.sources.meters.register import REGISTER_FILE

__all__ = ["REGISTER_FILE"]
