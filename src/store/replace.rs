//! Replaces a file whole or not at all: write beside it, then rename.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::database::follow_links;
use super::sidecar;
use crate::support::{Doing, FileError, folder_of, os};

pub struct Replacement {
    pub file: File,
    temporary: PathBuf,
    target: PathBuf,
    is_in_place: bool,
}

impl Replacement {
    /// A symbolic link at `target` is replaced, never written through.
    pub fn of(target: &Path) -> Result<Self, FileError> {
        Self::through(sidecar(target, &format!("{:016x}.tmp", fastrand::u64(..))), target)
    }

    pub(super) fn through(temporary: PathBuf, target: &Path) -> Result<Self, FileError> {
        let file =
            OpenOptions::new().read(true).write(true).create_new(true).open(&temporary).doing("write", target)?;
        let replacement = Self { file, temporary, target: target.into(), is_in_place: false };
        if let Some(old) = target.symlink_metadata().ok().filter(|old| old.is_file()) {
            os::copy_access(&old, &replacement.file).doing("write", target)?;
        }
        Ok(replacement)
    }

    pub fn put_in_place(&mut self) -> Result<(), FileError> {
        std::fs::rename(&self.temporary, &self.target).doing("replace", &self.target)?;
        self.is_in_place = true;
        Ok(())
    }

    pub fn sync_folder(&self) -> Result<(), FileError> {
        os::sync_folder(folder_of(&self.target)).doing("write", &self.target)
    }

    /// Replaces `target` with the file that `fill` writes. A symbolic link there is replaced, never written through.
    pub fn write(target: &Path, fill: impl FnOnce(&mut File) -> io::Result<()>) -> Result<(), FileError> {
        let mut new = Self::of(target)?;
        fill(&mut new.file).doing("write", target)?;
        new.put_in_place()
    }

    /// Writes a file that the user named for output. That may be a link, which is followed, or a device or a pipe.
    pub fn write_output<E: From<FileError>>(
        path: &Path,
        write: impl FnOnce(&mut (dyn Write + Send)) -> Result<(), E>,
    ) -> Result<(), E> {
        let write_to = |file: &File| {
            let mut out = io::BufWriter::with_capacity(64 << 10, file);
            write(&mut out)?;
            Ok::<_, E>(out.flush().doing("write", path)?)
        };
        if path.metadata().is_ok_and(|meta| !meta.is_file()) {
            return write_to(&OpenOptions::new().write(true).open(path).doing("write", path)?);
        }
        let mut replacement = Self::of(&follow_links(path))?;
        write_to(&replacement.file)?;
        Ok(replacement.put_in_place()?)
    }
}

impl Drop for Replacement {
    fn drop(&mut self) {
        if !self.is_in_place {
            let _ = std::fs::remove_file(&self.temporary);
        }
    }
}
