"""Siemens raw data, written with twixtools."""

import struct

import numpy as np
from twixtools import write_twix
from twixtools.mdb import Mdb_local
from twixtools.mdh_def import Channel_header


def readout(samples, *flags, centre=(0, 0, 0), place=None, vb=False, channels=None, **counters):
    """One line, ``(coils, samples)``. `centre` is its column, line and partition of DC."""
    block = Mdb_local(version_is_ve=not vb)
    if not vb:
        block.channel_hdr = [Channel_header() for _ in samples]
        for head, number in zip(block.channel_hdr, channels or range(len(samples)), strict=True):
            head.ChannelId = number
    block.data = np.ascontiguousarray(samples)
    block.set_flags(list(flags))
    head = block.mdh
    head.CenterCol, head.CenterLin, head.CenterPar = centre
    for name, value in counters.items():
        setattr(head.Counter, name, value)
    if place:
        at, head.SliceData.Quaternion[:] = head.SliceData.SlicePos, place[1]
        at.Sag, at.Cor, at.Tra = place[0]
    return block


def protocol(matrix, changes=(), config="", meas=""):
    """The header of a scan with pixels of 2 mm, and a readout that is oversampled twice."""
    values = {
        "sKSpace.lBaseResolution": matrix[0] // 2,
        "sKSpace.lPhaseEncodingLines": matrix[1],
        "sKSpace.lPartitions": matrix[2] if len(matrix) > 2 else 64,
        "sKSpace.ucDimension": "0x4" if len(matrix) > 2 else "0x2",
        "sKSpace.ucTrajectory": "0x1",
        "sSliceArray.asSlice[0].dReadoutFOV": matrix[0],
        "sSliceArray.asSlice[0].dPhaseFOV": 2 * matrix[1],
        "sSliceArray.asSlice[0].dThickness": 12,
    } | dict(changes)
    text = "".join(f"{name} = {value}\n" for name, value in values.items())
    sections = {
        "Config": config,
        "Meas": meas,
        "MeasYaps": f"### ASCCONV BEGIN ###\n{text}### ASCCONV END ###",
    }
    sections["Config"] += " " * 10000  # Libraries tell VB by the length of its header.
    body = b"".join(
        name.encode() + struct.pack("<xI", len(text)) + text.encode()
        for name, text in sections.items()
    )
    return np.frombuffer(struct.pack("<II", len(body) + 8, len(sections)) + body, "S1")


def write(path, *measurements, vb=False):
    """Write measurements, each a protocol and a list of readouts."""
    scans = []
    for header, blocks in measurements:
        end = readout(np.zeros((1, 16), "c8"), "ACQEND", vb=vb)
        scans.append({"hdr_str": header, "mdb": [*blocks, end]})
    if vb:  # For VB, write_twix puts one header too many before each readout.
        (scan,) = scans
        coils = (bytes(each.mdh) + coil.tobytes() for each in scan["mdb"] for coil in each.data)
        path.write_bytes(scan["hdr_str"].tobytes() + b"".join(coils))
    else:
        write_twix(scans, str(path))
    return path


def lines(kspace, steps=None, *flags, first=(0, 0), **options):
    """The readouts of ``(coils, readout, phase)``. Samples and lines before `first` are absent."""
    centre = (kspace.shape[1] // 2 - first[0], kspace.shape[2] // 2 - first[1], 0)
    options = {"centre": centre} | options
    return [
        readout(kspace[:, first[0] :, step], *flags, Lin=step - first[1], **options)
        for step in (range(first[1], kspace.shape[2]) if steps is None else steps)
    ]
