//! NumPy's `.npz` format: a zip archive of `.npy` files.

use std::io::Cursor;

use zip::ZipArchive;

use super::{Budget, damaged, inflate, npy, push};
use crate::variables::{Content, Variable};
use crate::{Array, Error, Result, limits};

pub(crate) fn parse(bytes: &[u8]) -> Result<Vec<Variable>> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    limits::check(archive.len(), limits::MAX_VARIABLES, "variables in a file")?;
    let (mut variables, mut budget) = (Vec::new(), Budget::default());
    for index in 0..archive.len() {
        let member = archive.by_index(index).map_err(damaged)?;
        let Some(name) = member.name().map_err(damaged)?.strip_suffix(".npy").map(String::from) else {
            continue;
        };
        let size = usize::try_from(member.size()).unwrap_or(usize::MAX);
        let content = match budget.spend(size) {
            // Asking for one byte more reaches the end, where the checksum is tested.
            Ok(()) => match inflate(member, size + 1)? {
                bytes if bytes.len() == size => npy::parse(&bytes, &mut budget)?,
                _ => return Err(damaged("an array is not of its declared size")),
            },
            Err(too_large) => Content::Numbers(Err(too_large)),
        };
        push(&mut variables, name, content)?;
    }
    let has = |name| variables.iter().any(|variable| variable.name == name);
    let is_sparse = |variable: &Variable| match &variable.content {
        Content::Value(layout) if variable.name == "format" => {
            ["csr", "csc", "coo", "bsr", "dia"].iter().any(|own| layout == own)
        }
        _ => false,
    };
    if variables.iter().any(is_sparse) && has("shape") && has("data") {
        return Err(Error::new(
            "this is a SciPy sparse matrix; save it with scipy.io.mmwrite, or its .toarray() with numpy.save",
        ));
    }
    if variables.is_empty() {
        return Err(Error::new("this is a zip archive, but no .npz file or .xlsx workbook; unpack it first"));
    }
    // A lone record array stands for its fields, as a lone struct of MATLAB's does.
    let is_scalar = |own: &Variable| {
        matches!(own.content, Content::Numbers(Ok(Array::Scalar(_))) | Content::Flag(_) | Content::Value(_))
    };
    if let [Variable { content: Content::Struct(fields), .. }] =
        variables.iter().filter(|own| !is_scalar(own)).collect::<Vec<_>>()[..]
    {
        return Ok([fields.clone(), variables].concat());
    }
    // The numbers of a table's columns count its arrays of numbers first.
    variables.sort_by_key(|variable| matches!(variable.content, Content::Cells(_)));
    Ok(variables)
}
