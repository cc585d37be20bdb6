//! Formats that are not read, so that a refusal can name them.

use crate::{Error, Result};

const AS_TABLE: &str = "export it as CSV";
const AS_WORKBOOK: &str = "save it as .xlsx or CSV";
const AS_ARRAYS: &str = "save the arrays with numpy.savez, or in MATLAB with save('FILE.mat', '-v7')";
const AS_EDGES: &str = "save an edge list, as NetworkX's write_edgelist does";
const UNPACK: &str = "unpack it first";

/// A format's name, how its files may start, its extensions, and what to do.
type Format = (&'static str, &'static [&'static [u8]], &'static str, &'static str);

const FORMATS: [Format; 29] = [
    ("an HDF5 file", &[b"\x89HDF"], "h5 hdf5 jld2", AS_ARRAYS),
    ("a file in Octave's own format", &[b"# Created by Octave", b"Octave-1-"], "", AS_ARRAYS),
    (
        "a Python pickle",
        &[b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"],
        "pkl pickle pt pth",
        AS_ARRAYS,
    ),
    ("a MATLAB script", &[], "m mlx", "run it, and then save('FILE.mat', '-v7')"),
    ("a Simulink model", &[], "slx mdl", "linearise it, and save the matrices from ssdata"),
    ("a YAML file", &[b"%YAML"], "yaml yml", "write JSON or TOML"),
    ("an Excel 97-2003 or encrypted workbook", &[b"\xD0\xCF\x11\xE0"], "", AS_WORKBOOK),
    ("a binary Excel workbook", &[], "xlsb", AS_WORKBOOK),
    ("an OpenDocument spreadsheet", &[], "ods", AS_WORKBOOK),
    ("a Parquet file", &[b"PAR1\x15"], "parquet", AS_TABLE),
    ("an Arrow or Feather file", &[b"ARROW1"], "feather arrow", AS_TABLE),
    ("an SQLite database, such as a ROS 2 bag", &[b"SQLite format 3"], "db3", AS_TABLE),
    ("a ROS bag", &[b"#ROSBAG"], "bag", "export a topic with rostopic echo -p"),
    ("an MCAP recording", &[b"\x89MCAP"], "mcap", AS_TABLE),
    ("a PX4 ULog", &[b"ULog\x01"], "ulg", "convert it with ulog2csv"),
    (
        "an ArduPilot log",
        &[b"\xA3\x95\x80", b"FMT, 128,", b"FMT,128,"],
        "tlog",
        "export one type of message as CSV",
    ),
    ("a LabVIEW TDMS file", &[b"TDSm"], "tdms", "export it as .lvm or CSV"),
    ("an ASAM MDF file", &[b"MDF     "], "mdf mf4", AS_TABLE),
    ("a NetCDF file", &[b"CDF\x01", b"CDF\x02"], "nc", AS_TABLE),
    ("an R data file", &[], "rds rdata rda", AS_TABLE),
    ("a gzip archive", &[b"\x1F\x8B"], "", UNPACK),
    (
        "a bzip2, xz, zstd or 7z archive",
        &[b"BZh91AY", b"\xFD7zXZ", b"\x28\xB5\x2F\xFD", b"7z\xBC\xAF"],
        "tar",
        UNPACK,
    ),
    ("a PDF file", &[b"%PDF-"], "", AS_TABLE),
    ("a GraphML or GEXF file", &[b"<graphml", b"<gexf"], "graphml gexf", AS_EDGES),
    ("a GML file", &[b"graph [", b"graph\n[", b"graph\r\n["], "gml", AS_EDGES),
    (
        "a Graphviz DOT file",
        &[b"digraph ", b"graph {", b"graph G {", b"strict graph", b"strict digraph"],
        "dot gv",
        AS_EDGES,
    ),
    ("a Pajek file", &[b"*Vertices", b"*vertices", b"*Network"], "", AS_EDGES),
    ("an XML or HTML file", &[b"<?xml", b"<!DOCTYPE", b"<!doctype", b"<html"], "xml", AS_TABLE),
    ("a Git LFS pointer", &[b"version https://git-lfs"], "", "fetch the file with git lfs pull"),
];

fn refusal((name, .., fix): &Format) -> Error {
    Error::new(format!("this is {name}, which cannot be read; {fix}"))
}

/// Refuses a file whose first bytes show such a format.
pub(crate) fn check(bytes: &[u8]) -> Result<()> {
    let found = FORMATS.iter().find(|(_, starts, ..)| starts.iter().any(|start| bytes.starts_with(start)));
    found.map_or(Ok(()), |format| Err(refusal(format)))
}

/// The likelier cause of `error`, if the file's extension is that of such a format. An extension
/// alone refuses nothing, as many instruments give plain text any name.
pub(crate) fn explain(extension: &str, error: Error) -> Error {
    let found =
        FORMATS.iter().find(|(.., extensions, _)| extensions.split_whitespace().any(|e| e == extension));
    found.map_or(error, refusal)
}
