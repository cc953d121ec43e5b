//! Builds the files and folders that a write renames into place, and removes them if it gives up.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::store::{crash, trust};
use crate::support::os::{self, Access, Fingerprint};

/// Removes a file or a folder when it is dropped, if it is still there.
pub(super) struct Temporary(pub PathBuf);

impl Drop for Temporary {
    fn drop(&mut self) {
        let _ = os::remove_file_or_folder(&self.0);
    }
}

/// Creates a file and syncs it. Gives its sealed version, if the file system allows one.
pub(super) fn write_durably(path: &Path, text: &[u8], access: Option<&Access>) -> std::io::Result<Option<Fingerprint>> {
    let mut file: File = os::create_new(path, access)?;
    file.write_all(text)?;
    crash::step("written");
    let sealed = trust::seal(&file, None);
    os::sync_all(&file)?;
    Ok(sealed)
}

/// Creates a folder with the permissions of the folder `model`.
pub(super) fn create_folder_like(path: &Path, model: &Path) -> std::io::Result<()> {
    std::fs::create_dir(path)?;
    // Some file systems have no permissions to set.
    let _ = std::fs::set_permissions(path, model.metadata()?.permissions());
    Ok(())
}
