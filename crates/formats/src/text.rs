//! Reading a file's bytes, and the one place that decodes them to text.

use std::{fs, io::Read, path::Path};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Result, limits};

/// Reads a whole regular file of at most [`limits::MAX_FILE_BYTES`]. Folders, pipes and devices are refused.
pub fn read_bytes(path: impl AsRef<Path>) -> Result<Vec<u8>> {
    let path = path.as_ref();
    read_regular(path).map_err(|error| error.in_file(path.display()))
}

/// Reads a text file in UTF-8, UTF-16, UTF-32 or Windows-1252. Every line of the result ends in `\n` alone.
pub fn read_text(path: impl AsRef<Path>) -> Result<String> {
    let path = path.as_ref();
    decode(&read_bytes(path)?).map_err(|error| error.in_file(path.display()))
}

fn read_regular(path: &Path) -> Result<Vec<u8>> {
    let failed = |error: std::io::Error| Error::new(format!("cannot read the file: {error}"));
    let check = |size| limits::check(size, limits::MAX_FILE_BYTES, "bytes in a file");
    // Asked before opening, because opening a pipe waits for a writer.
    let metadata = fs::metadata(path).map_err(failed)?;
    if metadata.is_dir() {
        return Err(Error::new("this is a folder; name a file in it"));
    }
    if !metadata.is_file() {
        return Err(Error::new("this is a pipe or a device; save the data to a regular file"));
    }
    check(usize::try_from(metadata.len()).unwrap_or(usize::MAX))?;
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    let file = fs::File::open(path).map_err(failed)?;
    file.take(limits::MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(failed)?;
    check(bytes.len()).map(|()| bytes)
}

pub(crate) fn decode(bytes: &[u8]) -> Result<String> {
    crate::foreign::check(bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes))?;
    if bytes.starts_with(b"PK\x03\x04") {
        return Err(Error::new(
            "this is a workbook or a zip archive, not text; unpack it, or save the sheet as CSV",
        ));
    }
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, rest @ ..] => utf32(rest, u32::from_be_bytes),
        _ => match utf16_kind(bytes) {
            Some(kind) => kind.decode_without_bom_handling_and_without_replacement(bytes).map(String::from),
            None => Some(eight_bit(bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes))),
        },
    };
    let text =
        normalize(&text.ok_or_else(|| Error::new("the Unicode text is damaged; save it again as UTF-8"))?);
    match text.find('\0') {
        Some(at) => Err(Error::new("a zero byte: the file is binary or damaged; save it as text")
            .at_line(text[..at].matches('\n').count() + 1)),
        None => Ok(text),
    }
}

/// Drops byte-order marks and DOS end-of-file marks, and unifies line ends.
pub(crate) fn normalize(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\x1a', '\0']);
    if !text.contains('\r') {
        return text.to_owned();
    }
    // Python's csv module ends lines in CR CR LF on Windows when the file is opened in text mode.
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Option<String> {
    let (units, rest) = bytes.as_chunks();
    rest.is_empty().then(|| units.iter().map(|&four| char::from_u32(unit(four))).collect())?
}

/// Digits and delimiters have a zero high byte in UTF-16, which shows the byte order where no mark does.
fn utf16_kind(bytes: &[u8]) -> Option<&'static Encoding> {
    let sample = &bytes[..bytes.len().min(4096)];
    let zeros = |first| sample.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let stands_out = |high: usize, low: usize| high * 4 > sample.len() && low * 8 < high;
    if bytes.starts_with(b"\xFF\xFE") || stands_out(zeros(1), zeros(0)) {
        Some(UTF_16LE)
    } else {
        (bytes.starts_with(b"\xFE\xFF") || stands_out(zeros(0), zeros(1))).then_some(UTF_16BE)
    }
}

/// Decodes line by line, since a file that was appended to can mix UTF-8 with a code page.
fn eight_bit(bytes: &[u8]) -> String {
    let lines = bytes.split_inclusive(|&byte| byte == b'\n');
    lines
        .map(|line| {
            str::from_utf8(line).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(line).0, Into::into)
        })
        .collect()
}

pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}
