"""The link between a file's sky pixels and right ascension and declination."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from astropy.wcs import WCS


@dataclass(frozen=True)
class SkyFrame:
    """A projection of the sky. Pixels are those of the X and Y columns; angles are in degrees.

    Examples
    --------
    >>> frame = SkyFrame((266.4, -29.0), (4096.5, 4096.5), (-0.492 / 3600, 0.492 / 3600))
    >>> round(frame.arcsec_per_pixel, 3)
    0.492
    """

    centre: tuple[float, float]
    reference_pixel: tuple[float, float]
    scale: tuple[float, float]
    rotation: float = 0.0
    projection: str = "TAN"

    @classmethod
    def around(cls, ra: np.ndarray, dec: np.ndarray) -> "SkyFrame":
        """Pixels of 0.01 degree for photons that have none. Circles stay circles all over it."""
        x, y, z = np.nanmean(_directions(ra, dec), axis=1)
        centre = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).round(1)
        return cls((float(centre[0] % 360), float(centre[1])), (0, 0), (-0.01, 0.01), 0.0, "STG")

    @property
    def arcsec_per_pixel(self) -> float:
        return abs(self.scale[1]) * 3600

    @cached_property
    def wcs(self) -> "WCS":
        """For astropy, whose pixels are 1 less than those of the file."""
        from astropy.wcs import WCS

        wcs = WCS(naxis=2)
        wcs.wcs.ctype = [f"RA---{self.projection}", f"DEC--{self.projection}"]
        wcs.wcs.crval, wcs.wcs.crpix, wcs.wcs.cdelt = self.centre, self.reference_pixel, self.scale
        wcs.wcs.crota = [0.0, self.rotation]
        return wcs

    def to_sky(self, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        ra, dec = self.wcs.wcs_pix2world(x, y, 1)
        return ra, dec

    def to_pixel(self, ra: ArrayLike, dec: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        x, y = self.wcs.wcs_world2pix(ra, dec, 1)
        return x, y


def separation(first: tuple[float, float], second: tuple[float, float]) -> float:
    """Degrees between two positions."""
    chord = np.linalg.norm(_directions(*first) - _directions(*second))
    return float(np.degrees(2 * np.arcsin(min(chord / 2, 1.0))))


def _directions(ra: ArrayLike, dec: ArrayLike) -> np.ndarray:
    lon, lat = np.radians(np.array([ra, dec], dtype=float))
    return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
