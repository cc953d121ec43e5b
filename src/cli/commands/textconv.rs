use std::io::{self, Write};
use std::path::PathBuf;

use crate::cli::Outcome;
use crate::cli::out::Out;
use crate::store::{self, Snapshot};
use crate::support::bytes::lines_at;
use crate::support::text;

/// Print a database one field a line (`git show` and `git log -p` call this)
#[derive(clap::Args)]
#[command(after_long_help = "Example:\n  git tsdb textconv users.dov")]
pub struct Args {
    /// The database. One that can't be read is printed as it is
    file: PathBuf,
}

impl Args {
    pub fn run(self) -> Outcome {
        let mut out = Out::new();
        match store::read_once("", &self.file, None) {
            Ok(snapshot) => write_fields(&mut out, &snapshot)?,
            Err(_) => {
                lines_at(&store::read_whole(&self.file)?).try_for_each(|(_, line)| write_safely(&mut out, line))?
            }
        }
        out.finish()
    }
}

/// Git passes this on to the terminal as it is.
fn write_safely(out: &mut Out, lines: &[u8]) -> io::Result<()> {
    let is_plain = lines.iter().fold(true, |plain, &byte| {
        plain & (matches!(byte, b' '..=b'~' | b'\t' | b'\n'))
    });
    if is_plain {
        out.write_all(lines)
    } else {
        out.write_all(text::printable_lines(lines).as_bytes())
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
            [id.as_bytes(), &b"\t"[..], key.stored(), b"=", value.stored(), b"\n"]
                .iter()
                .for_each(|part| lines.extend_from_slice(part));
        }
        write_safely(out, &lines)?;
    }
    write_safely(out, &snapshot.footer)
}
