//! Works out what a file is, unpacks it if it is packed, and hands it to the reader for its format.
//!
//! The first bytes of a binary format count for more than a name. For text, `--format` counts first, then a start that
//! can't be CSV, and then the extension.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::import::{Options, Rows};
use super::other_kinds::{ascii_start, binary_kind, kind_by_content, kind_by_name};
use super::unpack::{self, Zipped};
use super::workbook::{self, Ods, Xls, Xlsx};
use super::{DataError, Error, Progress, csv_in, json_in, parquet};
use crate::support::bytes::Bytes;

const GZIP: &[u8] = b"\x1F\x8B";
const ZIP: &[u8] = b"PK\x03\x04";
const OLD_OFFICE: &[u8] = b"\xD0\xCF\x11\xE0";
const PARQUET: &[u8] = b"PAR1";

/// A format that can be imported.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum ImportFormat {
    Csv,
    Tsv,
    Json,
    Jsonl,
    Xlsx,
    Xls,
    Ods,
    Parquet,
    Csvs,
}

impl ImportFormat {
    /// The format that a file's extension names.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_lowercase().as_str() {
            "tab" => Some(Self::Tsv),
            "ndjson" => Some(Self::Jsonl),
            "geojson" => Some(Self::Json),
            "xlsm" => Some(Self::Xlsx),
            "pq" => Some(Self::Parquet),
            name => clap::ValueEnum::from_str(name, false).ok(),
        }
    }
}

/// `path` without `.gz` or `.zip`.
pub fn unpacked_name(path: &Path) -> PathBuf {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    if extension == "gz" || extension == "zip" {
        path.with_extension("")
    } else {
        path.into()
    }
}

/// The bytes of a file, and what is known about it.
pub struct AnyFile {
    pub path: PathBuf,
    pub content: Arc<Bytes>,
    /// What the user said it is.
    pub format: Option<ImportFormat>,
}

impl AnyFile {
    /// Reads it into `rows`.
    pub fn read(mut self, options: &Options, rows: &mut Rows, progress: Progress) -> Result<(), Error> {
        if self.content.starts_with(GZIP) {
            self.content = Arc::new(unpack::gunzip(&rows.source, &self.content)?);
        }
        self.path = unpacked_name(&self.path);
        if self.content.starts_with(ZIP) {
            match unpack::unzip(&rows.source, &self.content)? {
                Zipped::Xlsx => {
                    self.format = Some(ImportFormat::Xlsx);
                    rows.origins = unpack::custom_properties(&self.content).unwrap_or_default();
                }
                Zipped::Ods => self.format = Some(ImportFormat::Ods),
                Zipped::File(name, content) => {
                    self.path = name.into();
                    self.content = Arc::new(content);
                }
            }
        }
        let content = &self.content;
        match self
            .find_format()
            .map_err(|kind| rows.error(0, DataError::OtherKind(kind)))?
        {
            ImportFormat::Csv | ImportFormat::Csvs => csv_in::read(content, b',', options, rows, progress),
            ImportFormat::Tsv => csv_in::read(content, b'\t', options, rows, progress),
            ImportFormat::Json => json_in::read(content, false, options, rows, progress),
            ImportFormat::Jsonl => json_in::read(content, true, options, rows, progress),
            ImportFormat::Xlsx => workbook::read(Xlsx::open(content), options, rows, progress),
            ImportFormat::Xls => workbook::read(Xls::open(content), options, rows, progress),
            ImportFormat::Ods => workbook::read(Ods::open(content), options, rows, progress),
            ImportFormat::Parquet => parquet::read(content, options, rows, progress),
        }
    }

    /// The delimiter that its format suggests, if it is CSV or TSV and is not packed.
    pub(super) fn usual_delimiter(&self) -> Option<u8> {
        if [GZIP, ZIP, PARQUET]
            .iter()
            .any(|signature| self.content.starts_with(signature))
        {
            return None;
        }
        match self.find_format() {
            Ok(ImportFormat::Csv | ImportFormat::Csvs) => Some(b','),
            Ok(ImportFormat::Tsv) => Some(b'\t'),
            _ => None,
        }
    }

    /// The format, or else what kind of file it is.
    fn find_format(&self) -> Result<ImportFormat, &'static str> {
        let content = &self.content[..];
        let by_name = ImportFormat::of(&self.path);
        if content.starts_with(OLD_OFFICE) {
            return Ok(ImportFormat::Xls);
        } else if content.starts_with(PARQUET) && content.ends_with(PARQUET) {
            return Ok(ImportFormat::Parquet);
        }
        if let Some(format @ (ImportFormat::Xlsx | ImportFormat::Ods | ImportFormat::Parquet)) = self.format.or(by_name)
            && kind_by_content(content).is_none()
        {
            return Ok(format);
        }
        if let Some(kind) = binary_kind(content) {
            return Err(kind);
        }
        if let Some(format) = self.format {
            return Ok(format);
        }
        if let Some(kind) = kind_by_name(&self.path).or_else(|| kind_by_content(content)) {
            return Err(kind);
        }
        Ok(match by_name {
            Some(format @ (ImportFormat::Json | ImportFormat::Jsonl)) => format,
            _ if is_like_json(content) => ImportFormat::Json,
            // Many programs save text with tabs under this name, so that Excel opens it.
            Some(ImportFormat::Tsv | ImportFormat::Xls) => ImportFormat::Tsv,
            _ => ImportFormat::Csv,
        })
    }
}

fn is_like_json(content: &[u8]) -> bool {
    let start = ascii_start(content);
    let mut signs = start.iter().filter(|byte| byte.is_ascii_graphic());
    matches!(
        (signs.next(), signs.next()),
        (Some(b'['), Some(b'{' | b'[' | b']' | b'"')) | (Some(b'{'), Some(b'"' | b'}'))
    )
}
