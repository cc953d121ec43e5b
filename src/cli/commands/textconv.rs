//! `git tsdb textconv`: prints a table one field a line, for git to compare by line.
//!
//! History must stay readable, so a file that is no valid table is printed as it is.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::cli::Outcome;
use crate::cli::out::Out;
use crate::git::Repo;
use crate::store::{Loaded, Snapshot};
use crate::support::bytes::{Bytes, lines_at};
use crate::support::os::Charset;
use crate::support::show;
use crate::table::Attributes;
use crate::table::listing::database_entries;
use crate::{store, table};

/// Print a table one field a line (git calls this after `install --textconv`)
#[derive(clap::Args)]
#[command(after_long_help = "Example:\n  git tsdb textconv users.dov")]
pub struct Args {
    /// The database. One that can't be read is printed as it is
    file: PathBuf,
}

/// A version of a table as git hands it to a driver: in a file that may be temporary, in the work tree's encoding.
pub struct VersionFile {
    /// Where the bytes are.
    pub path: PathBuf,
    /// The table's `working-tree-encoding`.
    pub encoding: Option<Charset>,
}

impl VersionFile {
    /// The text in UTF-8, or the bytes as they are if they can't be decoded.
    pub fn text(&self) -> Result<Arc<Bytes>, store::Error> {
        let bytes = store::read_whole(&self.path)?;
        if let Some(charset) = &self.encoding
            && let Ok(decoded) = Bytes::decoded(&bytes, charset)
        {
            return Ok(Arc::new(decoded));
        }
        Ok(bytes)
    }

    /// The table. `name` is for errors, and a `similar` version makes reading quicker.
    pub fn table(&self, name: &str, similar: Option<&Snapshot>) -> Result<Snapshot, store::Error> {
        match self.encoding {
            Some(_) => Ok(Loaded::parse_like(name, &self.text()?, similar)?.snapshot),
            None => store::read_once(name, &self.path, similar),
        }
    }
}

impl Args {
    /// Fails only if the file can't be read at all.
    pub fn run(self) -> Outcome {
        let mut out = Out::new();
        let mut file = VersionFile {
            path: self.file,
            encoding: None,
        };
        let mut table = file.table("", None);
        // `git log -p` runs this for every version, so git is asked for the encoding only when UTF-8 has failed.
        if table.is_err()
            && let Ok(Some(charset)) = encoding_of(&file.path)
        {
            file.encoding = Some(charset);
            table = file.table("", None);
        }
        match table {
            Ok(snapshot) => write_fields(&mut out, &snapshot)?,
            Err(_) => {
                for (_, line) in lines_at(&file.text()?) {
                    write_safely(&mut out, line)?;
                }
            }
        }
        out.finish()
    }
}

/// Git's temporary copy of a table has only its file name, so the tracked tables of that name stand in for it.
fn encoding_of(file: &Path) -> Result<Option<Charset>, table::Error> {
    let repo = Repo::current()?;
    let mut candidates = vec![file.to_owned()];
    for entry in database_entries(&repo)? {
        if entry.path.file_name() == file.file_name() {
            candidates.push(repo.path_from_here(&entry.path));
        }
    }
    // A table that has been deleted since may still match a pattern.
    candidates.extend(file.file_name().map(PathBuf::from));
    let attributes = Attributes::of_each(&repo, &candidates)?;
    Ok(attributes.into_iter().find_map(|attributes| attributes.encoding))
}

/// Git passes this on to the terminal as it is.
fn write_safely(out: &mut Out, lines: &[u8]) -> io::Result<()> {
    // A fold has no early exit, so the compiler can test many bytes at once.
    let is_printable = lines.iter().fold(true, |printable, &byte| {
        printable & matches!(byte, b' '..=b'~' | b'\t' | b'\n')
    });
    if is_printable {
        out.write_all(lines)
    } else {
        out.write_all(show::printable_lines(lines).as_bytes())
    }
}

fn write_fields(out: &mut Out, snapshot: &Snapshot) -> io::Result<()> {
    write_safely(out, &snapshot.header)?;
    let mut lines = Vec::new();
    for record in snapshot.records() {
        lines.clear();
        let id = record.id();
        lines.extend_from_slice(record.comments());
        for (key, value) in record.fields() {
            for part in [id.as_bytes(), &b"\t"[..], key.stored(), b"=", value.stored(), b"\n"] {
                lines.extend_from_slice(part);
            }
        }
        write_safely(out, &lines)?;
    }
    write_safely(out, &snapshot.footer)
}
