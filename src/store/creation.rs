//! Creates many files together: all of them or none, even if the process is killed.
//!
//! They go through a [staging](super::staging) folder. If the target folder is new, one rename creates them all.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;

use super::staging::{Staging, staging_inside};
use super::{Error, crash, sidecar};
use crate::support::{FileContext, os, without_dots};

/// New files in and below one folder. Dropping this before [`Self::finish`] removes them.
pub struct Creation {
    staging: Staging,
}

impl Creation {
    /// Starts a creation in `folder`, which need not exist. It waits for any other creation there.
    /// The paths of its files must be spelled without `.` and `..`, as far as that can be done.
    pub fn begin(folder: &Path) -> Result<Self, Error> {
        let normalized = without_dots(folder);
        let folder = if normalized.as_os_str().is_empty() {
            Path::new(".")
        } else {
            &normalized
        };
        let missing = folder
            .ancestors()
            .take_while(|above| above.file_name().is_some() && !above.exists());
        let (path, target) = match missing.last() {
            Some(first_missing) => {
                // Hidden, so that nobody takes what a killed process leaves there for tables.
                let mut hidden = OsString::from(".");
                hidden.extend(first_missing.file_name());
                (sidecar(&first_missing.with_file_name(hidden), "load"), first_missing)
            }
            None => (staging_inside(folder), folder),
        };
        Ok(Self {
            staging: Staging::begin(&path, target)?,
        })
    }

    /// Writes the file that will be `target`.
    pub fn prepare(&self, target: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
        let mut file = os::create_new(&self.staging.place_for(target)?, None).context("write", target)?;
        write(&mut file).context("write", target)?;
        os::sync_all(&file).context("write", target)?;
        crash::step("prepared");
        Ok(())
    }

    /// Gives every file its name, and replaces none.
    pub fn finish(self) -> Result<(), Error> {
        self.staging.sync()?;
        self.staging.finish()
    }
}
