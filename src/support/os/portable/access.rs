//! Who may read and write a file, as far as the standard library knows. On Windows that is only whether it is read-only,
//! and a new file gets the ACL that its folder hands down.
//!
//! Each item has its doc comment in `native/access.rs`.
#![allow(missing_docs)]

use std::fs::{File, OpenOptions, Permissions};
use std::io;
use std::path::Path;

#[derive(Clone)]
pub struct Access(Permissions);

impl Access {
    pub fn of_path(path: &Path) -> Option<Self> {
        let meta = path.metadata().ok().filter(|meta| meta.is_file())?;
        Some(Self(meta.permissions()))
    }

    /// Our own files must stay writable, so beside a read-only table they get the default rights.
    pub fn beside(path: &Path) -> Option<Self> {
        let table = Self::of_path(path).or_else(|| Self::of_path(&path.join(crate::support::SPLIT_MARKER)))?;
        if table.0.readonly() { None } else { Some(table) }
    }

    pub fn is_on(&self, file: &File) -> bool {
        let Ok(meta) = file.metadata() else { return false };
        // On Windows, permissions also hold attributes such as "archive", which are no rights.
        if cfg!(windows) {
            meta.permissions().readonly() == self.0.readonly()
        } else {
            meta.permissions() == self.0
        }
    }

    pub(super) fn apply_to(&self, file: &File) -> io::Result<()> {
        file.set_permissions(self.0.clone())
    }
}

pub fn create_new(path: &Path, access: Option<&Access>) -> io::Result<File> {
    let file = OpenOptions::new().read(true).write(true).create_new(true).open(path)?;
    if let Some(access) = access
        && !access.is_on(&file)
        && let Err(error) = access.apply_to(&file)
    {
        let _ = std::fs::remove_file(path);
        return Err(error);
    }
    Ok(file)
}
