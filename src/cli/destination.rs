//! Where `export` and `dump` write: stdout, or a file that is replaced whole or not at all.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::out::Out;
use super::{CommandError, Exit, Outcome};
use crate::model::has_table_extension;
use crate::store::Replacement;
use crate::support::show;
use crate::table::ensure_safe_to_write;

/// The `--output` flag.
#[derive(clap::Args)]
pub struct Destination {
    /// Write here instead of to stdout
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
}

/// Whether both paths lead to one file that exists.
pub fn is_same_file(one: &Path, other: &Path) -> bool {
    match (one.canonicalize(), other.canonicalize()) {
        (Ok(one), Ok(other)) => one == other,
        _ => false,
    }
}

impl Destination {
    /// The file that the user named, unless the output goes to stdout.
    pub fn file(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != Path::new("-"))
    }

    /// Lets `write` make the output. `sources` are the tables being read, which must not be overwritten.
    pub fn write(
        &self,
        sources: &[PathBuf],
        write: impl FnOnce(&mut dyn Write) -> Result<(), CommandError>,
    ) -> Outcome {
        let Some(file) = self.file() else {
            let mut out = Out::new();
            write(&mut out)?;
            return out.finish();
        };
        if has_table_extension(file) || sources.iter().any(|source| is_same_file(source, file)) {
            return Err(CommandError::usage(
                format!("{} is the name of a table", show::path(file)),
                "name another file",
            ));
        }
        ensure_safe_to_write(file)?;
        Replacement::write_output(file, |out| write(out))?;
        Ok(Exit::Success)
    }
}
