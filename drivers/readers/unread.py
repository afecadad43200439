"""Formats that are recognised and not read, and how to get from each to one that is."""

import re
from pathlib import Path

from fesgait.drivers.readers.errors import FileError
from fesgait.states.text.encoding import detect_encoding

_CSV = "Save its signals as CSV."
_UNPACK = "Unpack it, and name the file that it holds."
_MARKS = {  # a pattern for the first bytes
    rb"PK\x03\x04.{26}[^/]*\.npy": ("a NumPy archive", "Save its arrays with numpy.savetxt."),
    rb"PK\x03\x04": ("a zip archive", _UNPACK),
    rb"\x1f\x8b\x08|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": (
        "compressed",
        _UNPACK,
    ),
    rb"\x89HDF": ("an HDF5 file", "Export it as text from the program that made it."),
    rb"\x93NUMPY": ("a NumPy array", "Save it with numpy.savetxt."),
    rb"\x80[\x02-\x05]": ("a Python pickle, which could run code", _CSV),
    rb"PAR1\x15|ARROW1\0": ("a Parquet or Arrow table", "Save it with pandas's to_csv."),
    rb"SQLite format 3": ("an SQLite database", "Export the table as CSV."),
    rb"TDS[mh]...\0": ("a LabVIEW TDMS file", "Open it with NI's add-in for Excel, and save it."),
    rb"RIFF....WAVE": ("a WAV file", _CSV),
    rb"#ROSBAG": ("a ROS bag", "Export a topic with 'rostopic echo -p -b'."),
    rb"GDF \d\.\d": ("a GDF file", "Convert it to EDF with BioSig's save2gdf."),
    rb"Brain ?Vision Data Exchange": ("a BrainVision file", "Export it as EDF."),
    rb"# Created by Octave": ("an Octave text file", "Save it again with 'save -v7'."),
    rb"\s*HIERARCHY\s+ROOT": ("a BVH animation", "Export the motion as C3D or CSV."),
    rb"%PDF-": ("a PDF document", "Name the recording that it was made from."),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": ("a picture", "Name the recording that it was made from."),
    rb"....ftyp|RIFF....AVI ": ("a video", "Name a file of signals."),
    rb"\s*<.*<mvnx": ("an Xsens MVNX file", "In MVN, export it as Excel or C3D."),
    rb"\s*<.*<OpenSimDocument": ("an OpenSim model or setup", "Name a .mot, .sto or .trc file."),
    rb"\s*<(\?xml|!DOCTYPE|html)": ("XML or a web page", _CSV),
    rb"version https://git-lfs": ("only a pointer to a file in Git LFS", "Run 'git lfs pull'."),
    rb'\s*(\[\s*)?\{\s*"': ("JSON", _CSV),
}
_ENDINGS = {  # for binary files that have no mark of which we know
    "adicht adidat": ("a LabChart file", "In LabChart, export it as text or as a MATLAB file."),
    "acq": ("an AcqKnowledge file", "In AcqKnowledge, save it as text or as a MATLAB file."),
    "hpf": ("a Delsys EMGworks file", "Convert it to CSV with the Delsys File Utility."),
    "shpf delsys": ("a Trigno Discover file", "In Trigno Discover, export it as CSV."),
    "mtb": ("an Xsens log", "In MT Manager, export it as text."),
    "mvn": ("an Xsens MVN file", "In MVN, export it as Excel or C3D."),
    "qtm": ("a Qualisys file", "In QTM, export it as C3D or TSV."),
    "x1d x2d": ("Vicon's raw data", "In Nexus, export the trial as C3D."),
    "anb trb": ("a binary Motion Analysis file", "In Cortex, export it as C3D, .anc or .trc."),
    "tdf": ("a BTS file", "Export it as C3D."),
    "tak": ("an OptiTrack take", "In Motive, export it as C3D."),
    "smr smrx": ("a Spike2 file", "In Spike2, export it as spreadsheet text or as a MATLAB file."),
    "fif": ("an MNE file", "Export it as EDF with mne.export."),
    "poly5": ("a TMSi file", "Export it as EDF."),
    "cwa": ("an Axivity file", "In OmGui, export it as CSV."),
}


def refuse_if_known(path: Path, start: bytes) -> None:
    start = start.removeprefix(b"\xef\xbb\xbf")
    found = [facts for mark, facts in _MARKS.items() if re.match(mark, start, re.S)]
    if re.search(r"[\x00-\x08]", start.decode(detect_encoding(start) or "cp1252", "replace")):
        ending = path.suffix[1:].lower()
        found = [facts for names, facts in _ENDINGS.items() if ending in names.split()] + found
    for name, advice in found:
        raise FileError(path, 0, f"this is {name}, and is not read. {advice}")
