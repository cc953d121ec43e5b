//! Where `export` and `dump` write: stdout, or a file that is replaced whole or not at all.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::out::Out;
use super::{CommandError, Exit, Outcome};
use crate::store::Replacement;
use crate::support::text;

#[derive(clap::Args)]
pub struct Destination {
    /// Write here instead of to stdout
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
}

impl Destination {
    pub fn file(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != Path::new("-"))
    }

    /// `sources` are the databases being read, which must not be overwritten.
    pub fn write(
        &self,
        sources: &[PathBuf],
        write: impl FnOnce(&mut dyn Write) -> Result<(), CommandError>,
    ) -> Outcome {
        let Some(file) = self.file() else {
            let mut out = Out::new();
            return write(&mut out).and_then(|()| out.finish());
        };
        let is_source = |real: PathBuf| {
            sources
                .iter()
                .any(|source| source.canonicalize().is_ok_and(|source| source == real))
        };
        if super::tables::has_extension(file) || file.canonicalize().is_ok_and(is_source) {
            return Err(CommandError::usage(
                format!("{} is the name of a database", text::path(file)),
                "name another file",
            ));
        }
        crate::repo::ensure_safe_to_write(file)?;
        Replacement::write_output(file, |out| write(out)).map(|()| Exit::Success)
    }
}
