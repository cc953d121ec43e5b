//! `git tsdb textconv`: prints a table one field a line, for git to compare by line.
//!
//! History must stay readable, so a file that is no valid table is printed as it is.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::cli::Outcome;
use crate::cli::out::Out;
use crate::git::Repo;
use crate::store::Snapshot;
use crate::support::bytes::lines_at;
use crate::support::os::Charset;
use crate::support::show;
use crate::syntax::Readable;
use crate::table;
use crate::table::listing::database_entries;
use crate::table::{Attributes, Kind, Table};

/// Print a table one field a line (git calls this after `install --textconv`)
#[derive(clap::Args)]
#[command(after_long_help = "Example:\n  git tsdb textconv users.dov")]
pub struct Args {
    /// The database. One that can't be read is printed as it is
    file: PathBuf,
}

impl Args {
    /// Fails only if the file can't be read at all.
    pub fn run(self) -> Outcome {
        let mut out = Out::new();
        let mut file = Table::of_passing_file(String::new(), &self.file, Kind::Dotsv, None)?;
        let mut table = file.snapshot_like(None);
        // `git log -p` runs this for every version, so git is asked for the encoding only when UTF-8 has failed.
        if table.is_err()
            && let Ok(Some(charset)) = &encoding_of(&self.file)
        {
            file = Table::of_passing_file(String::new(), &self.file, Kind::Dotsv, Some(charset))?;
            table = file.snapshot_like(None);
        }
        match table {
            Ok(snapshot) => write_fields(&mut out, &snapshot)?,
            Err(_) => {
                for (_, line) in lines_at(file.bytes()?) {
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
