"""Writing ISMRMRD files with the format's own package."""

import ismrmrd
import numpy as np
from ismrmrd import xsd


def header(
    encoded=(48, 40, 1),
    recon=None,
    centre=20,
    trajectory="cartesian",
    calibration=None,
    vendor=None,
    mm=(2, 2, 2),
):
    def space(size):
        field = {axis: n * step for axis, n, step in zip("xyz", size, mm, strict=True)}
        matrix = xsd.matrixSizeType(**dict(zip("xyz", size, strict=True)))
        return xsd.encodingSpaceType(matrixSize=matrix, fieldOfView_mm=xsd.fieldOfViewMm(**field))

    encoding = xsd.encodingType(
        encodedSpace=space(encoded),
        reconSpace=space(recon or encoded),
        trajectory=xsd.trajectoryType(trajectory),
        encodingLimits=xsd.encodingLimitsType(
            kspace_encoding_step_1=xsd.limitType(maximum=encoded[1] - 1, center=centre)
        ),
    )
    if calibration:
        encoding.parallelImaging = xsd.parallelImagingType(
            accelerationFactor=xsd.accelerationFactorType(
                kspace_encoding_step_1=2, kspace_encoding_step_2=1
            ),
            calibrationMode=xsd.calibrationModeType(calibration),
        )
    return xsd.ToXML(
        xsd.ismrmrdHeader(
            acquisitionSystemInformation=xsd.acquisitionSystemInformationType(systemVendor=vendor),
            experimentalConditions=xsd.experimentalConditionsType(H1resonanceFrequency_Hz=1),
            encoding=[encoding],
        )
    )


def line(samples, step, flag=None, trajectory=None, **values):
    made = ismrmrd.Acquisition.from_array(np.ascontiguousarray(samples, np.complex64), trajectory)
    if flag:
        made.set_flag(flag)
    for name, value in ({"kspace_encode_step_1": step, "center_sample": 24} | values).items():
        setattr(made.idx if hasattr(made.idx, name) else made, name, value)
    return made


def write(folder, lines, name="scan.h5", **options):
    with ismrmrd.File(folder / name, "w") as file:
        group = file["my scan"]
        group.header = xsd.CreateFromDocument(header(**options))
        group.acquisitions = lines
    return folder / name
