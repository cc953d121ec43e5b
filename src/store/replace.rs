//! Replaces a file whole or not at all: write beside it, then rename.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::{follow_links, sidecar};
use crate::support::os::{self, Access};
use crate::support::{FileContext, FileError, folder_of, random_number};

/// A new file on its way to its name. If it is dropped before it gets there, it is removed.
pub struct Replacement {
    /// The new file, open for writing.
    pub file: File,
    temporary: PathBuf,
    target: PathBuf,
    is_in_place: bool,
}

fn temporary_path(target: &Path) -> PathBuf {
    sidecar(target, &format!("{:016x}.tmp", random_number()))
}

impl Replacement {
    /// The new file gets the rights of the old one. A symbolic link at `target` is replaced, never written through.
    pub fn of(target: &Path) -> Result<Self, FileError> {
        let access = if os::is_symlink(target) {
            None
        } else {
            Access::of_path(target)
        };
        Self::through(temporary_path(target), target, access)
    }

    /// For a `target` that holds data from `database`, and so must be no more readable than that is.
    pub fn beside(database: &Path, target: &Path) -> Result<Self, FileError> {
        Self::through(temporary_path(target), target, Access::beside(database))
    }

    /// Builds the new file at `temporary`, with these rights.
    pub(super) fn through(temporary: PathBuf, target: &Path, access: Option<Access>) -> Result<Self, FileError> {
        let file = os::create_new(&temporary, access.as_ref()).context("write", target)?;
        Ok(Self {
            file,
            temporary,
            target: target.into(),
            is_in_place: false,
        })
    }

    /// Gives the new file the target's name.
    pub fn put_in_place(&mut self) -> Result<(), FileError> {
        os::rename(&self.temporary, &self.target).context("replace", &self.target)?;
        self.is_in_place = true;
        Ok(())
    }

    /// Like [`Self::put_in_place`], but fails if the target exists.
    pub(super) fn put_in_free_place(&mut self) -> Result<(), FileError> {
        os::rename_new(&self.temporary, &self.target).context("create", &self.target)?;
        self.is_in_place = true;
        Ok(())
    }

    /// Durably creates a file that must not exist.
    pub fn create(target: &Path, text: &[u8]) -> Result<(), FileError> {
        let mut new = Self::of(target)?;
        new.file.write_all(text).context("write", target)?;
        os::sync_all(&new.file).context("write", target)?;
        new.put_in_free_place()?;
        new.sync_folder()
    }

    /// Makes the new name durable.
    pub fn sync_folder(&self) -> Result<(), FileError> {
        os::sync_folder(folder_of(&self.target)).context("write", &self.target)
    }

    /// Replaces `target` with the file that `fill` writes. A symbolic link there is replaced, never written through.
    pub fn write(target: &Path, fill: impl FnOnce(&mut File) -> io::Result<()>) -> Result<(), FileError> {
        let mut new = Self::of(target)?;
        fill(&mut new.file).context("write", target)?;
        new.put_in_place()
    }

    /// Writes a file that the user named for output. That may be a link, which is followed, or a device or a pipe.
    pub fn write_output<E: From<FileError>>(
        path: &Path,
        write: impl FnOnce(&mut (dyn Write + Send)) -> Result<(), E>,
    ) -> Result<(), E> {
        if path.metadata().is_ok_and(|meta| !meta.is_file()) {
            let device = OpenOptions::new().write(true).open(path).context("write", path)?;
            return write_buffered(&device, path, write);
        }
        let mut replacement = Self::of(&follow_links(path))?;
        write_buffered(&replacement.file, path, write)?;
        Ok(replacement.put_in_place()?)
    }
}

fn write_buffered<E: From<FileError>>(
    file: &File,
    path: &Path,
    write: impl FnOnce(&mut (dyn Write + Send)) -> Result<(), E>,
) -> Result<(), E> {
    let mut out = io::BufWriter::with_capacity(64 << 10, file);
    write(&mut out)?;
    Ok(out.flush().context("write", path)?)
}

impl Drop for Replacement {
    fn drop(&mut self) {
        if !self.is_in_place {
            let _ = std::fs::remove_file(&self.temporary);
        }
    }
}
