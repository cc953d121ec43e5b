//! gzip and zip files. What they unpack to goes to disk, and a file that unpacks past a limit is refused early.

use std::io::{Cursor, Read};

use flate2::bufread::MultiGzDecoder;

use super::{DataError, Error};
use crate::model::{FormatError, limits};
use crate::support::FileContext;
use crate::support::bytes::{Bytes, Spool};

/// A zip file in memory.
pub(super) type Archive<'a> = zip::ZipArchive<Cursor<&'a [u8]>>;

const CHUNK: usize = 256 << 10;

fn damaged(error: impl ToString) -> DataError {
    DataError::Archive(error.to_string())
}

/// Whether `packed` bytes that unpack to this many are past the limit. Real tables shrink far less.
fn is_past_limit(packed: u64, unpacked: u64) -> bool {
    unpacked > limits::UNPACKED_FREELY && unpacked / limits::UNPACKED_RATIO > packed
}

/// The content of a gzip file. `name` is for errors.
pub(super) fn gunzip(name: &str, source: &[u8]) -> Result<Bytes, Error> {
    let decoder = MultiGzDecoder::new(source);
    spool(name, decoder, |decoder| (source.len() - decoder.get_ref().len()) as u64)
}

/// All that `reader` gives. `packed` says how many bytes it has made that from.
fn spool<R: Read>(name: &str, mut reader: R, packed: impl Fn(&R) -> u64) -> Result<Bytes, Error> {
    let mut content = Spool::default();
    let mut chunk = vec![0; CHUNK];
    loop {
        let len = reader
            .read(&mut chunk)
            .map_err(|error| Error::at(name, 0, damaged(error)))?;
        if len == 0 {
            return Ok(content.finish().spilling()?);
        }
        content.push(&chunk[..len]).spilling()?;
        if is_past_limit(packed(&reader), content.len() as u64) {
            return Err(Error::at(name, 0, DataError::LargeArchive));
        }
    }
}

/// What a zip file is.
pub(super) enum Zipped {
    Xlsx,
    Ods,
    /// One file, with its name and its content.
    File(String, Bytes),
}

/// Tells a workbook from an archive, and unpacks an archive of one file. `name` is for errors.
pub(super) fn unzip(name: &str, source: &[u8]) -> Result<Zipped, Error> {
    let error = |error| Error::at(name, 0, error);
    let mut archive = Archive::new(Cursor::new(source)).map_err(damaged).map_err(error)?;
    let mut files = Vec::new();
    for index in 0..archive.len() {
        let part = archive.by_index_raw(index).map_err(damaged).map_err(error)?;
        let path = String::from_utf8_lossy(part.name_raw()).into_owned();
        // macOS adds a folder of its own to every archive.
        if !part.is_dir() && !path.starts_with("__MACOSX/") {
            files.push((index, path));
        }
    }
    let has = |wanted: &str| {
        files
            .iter()
            .any(|(_, path)| path.replace('\\', "/").to_lowercase().starts_with(wanted))
    };
    if has("xl/workbook.bin") {
        return Err(error(DataError::OtherKind("an xlsb workbook")));
    } else if has("xl/") {
        return Ok(Zipped::Xlsx);
    } else if has("content.xml") && has("mimetype") {
        return Ok(Zipped::Ods);
    }
    let [(index, path)] = &files[..] else {
        return Err(error(DataError::OtherKind(
            "a zip archive that is no workbook, and not of one file",
        )));
    };
    let part = archive.by_index(*index).map_err(damaged).map_err(error)?;
    let packed = source.len() as u64;
    if is_past_limit(packed, part.size()) {
        return Err(error(DataError::LargeArchive));
    }
    Ok(Zipped::File(path.clone(), spool(name, part, |_| packed)?))
}

/// Opens a workbook, unless its XML is past the limits. `is_held` says which parts will be held in memory.
pub(super) fn checked_workbook(source: &[u8], is_held: fn(&[u8]) -> bool) -> Result<Archive<'_>, DataError> {
    let mut archive = Archive::new(Cursor::new(source)).map_err(|error| DataError::Workbook(error.to_string()))?;
    // The sizes that the archive states are quick to add up, but may be false, so then the real ones are measured.
    for is_measuring in [false, true] {
        let mut left = limits::WORKBOOK;
        let mut left_in_memory = limits::WORKBOOK_IN_MEMORY;
        for index in 0..archive.len() {
            let part = archive.by_index(index).map_err(damaged)?;
            let name = part.name_raw().to_ascii_lowercase();
            if !name.ends_with(b".xml") && !name.ends_with(b".rels") {
                continue;
            }
            let most = if is_held(&name) { left.min(left_in_memory) } else { left };
            let size = if is_measuring {
                measure_xml(part.take(most + 1))?
            } else {
                part.size()
            };
            if size > most {
                return Err(DataError::LargeWorkbook);
            }
            left -= size;
            if is_held(&name) {
                left_in_memory -= size;
            }
        }
    }
    Ok(archive)
}

/// How many bytes `xml` has. A parser holds all that is between two tags, so that must not be endless.
fn measure_xml(mut xml: impl Read) -> Result<u64, DataError> {
    let mut chunk = vec![0; CHUNK];
    let mut size = 0;
    let mut since_last_tag = 0;
    loop {
        let len = xml.read(&mut chunk).map_err(damaged)?;
        if len == 0 {
            return Ok(size);
        }
        size += len as u64;
        since_last_tag = match memchr::memrchr(b'<', &chunk[..len]) {
            Some(tag) => len - tag,
            None => since_last_tag + len,
        };
        if since_last_tag > limits::LINE {
            return Err(FormatError::LongLine.into());
        }
    }
}

/// The texts among the custom properties of an xlsx file, which spreadsheets keep when they save it.
pub(super) fn custom_properties(source: &[u8]) -> Option<Vec<String>> {
    const LONGEST: u64 = 1 << 20;
    let mut archive = zip::ZipArchive::new(std::io::Cursor::new(source)).ok()?;
    let mut xml = String::new();
    archive
        .by_name("docProps/custom.xml")
        .ok()?
        .take(LONGEST)
        .read_to_string(&mut xml)
        .ok()?;
    Some(
        xml.split("lpwstr>")
            .skip(1)
            .filter_map(|rest| Some(rest.split_once("</")?.0.into()))
            .collect(),
    )
}
