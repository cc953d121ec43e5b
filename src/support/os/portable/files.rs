//! Files as Windows needs them handled: one that is open or mapped may be impossible to replace.
//!
//! Each item has its doc comment in `native/files.rs`.
#![allow(missing_docs)]

use std::fs::{File, Metadata, OpenOptions};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use super::Mmap;
use super::fingerprint::modification_time;

pub const MAPS_TABLES: bool = false;
pub const HAS_CHANGE_TIME: bool = false;

/// A folder can't be locked, so this file in it is.
const FOLDER_LOCK: &str = ".tsdb-lock";

pub(super) fn change_time(meta: &Metadata) -> i128 {
    modification_time(meta)
}

/// Maps a copy, so that git and other writers can replace the file meanwhile.
pub fn map(mut file: &File, len: usize) -> io::Result<Mmap> {
    let mut copy = tempfile::tempfile()?;
    file.rewind()?;
    let mut source = io::BufReader::with_capacity(len.min(1 << 20), file.take(len as u64));
    if io::copy(&mut source, &mut copy)? < len as u64 {
        return Err(ErrorKind::UnexpectedEof.into());
    }
    super::map_own(&copy, len)
}

pub fn open_own(path: &Path, options: &mut OpenOptions) -> io::Result<File> {
    if path.symlink_metadata().is_ok_and(|meta| !meta.is_file()) {
        return Err(io::Error::other("not a regular file"));
    }
    options.open(path)
}

pub fn write_at(mut file: &File, bytes: &[u8], offset: usize) -> io::Result<()> {
    file.seek(SeekFrom::Start(offset as u64))?;
    file.write_all(bytes)
}

pub fn read_at(mut file: &File, into: &mut [u8], offset: usize) -> io::Result<()> {
    file.seek(SeekFrom::Start(offset as u64))?;
    file.read_exact(into)
}

/// A reader that is taking its copy, or a virus scanner, has the file open only for a moment, so a refusal is tried again.
pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    const PATIENCE: Duration = Duration::from_secs(2);
    const SHARING_VIOLATION: i32 = 32;
    let started = Instant::now();
    loop {
        let Err(error) = std::fs::rename(from, to) else {
            return Ok(());
        };
        let is_in_use = error.kind() == ErrorKind::PermissionDenied || error.raw_os_error() == Some(SHARING_VIOLATION);
        if !is_in_use || started.elapsed() > PATIENCE {
            return Err(error);
        }
        std::thread::sleep(Duration::from_millis(1) + started.elapsed() / 10);
    }
}

pub fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    match to.symlink_metadata() {
        Ok(_) => Err(ErrorKind::AlreadyExists.into()),
        Err(_) => rename(from, to),
    }
}

pub fn exchange(_one: &Path, _other: &Path) -> io::Result<bool> {
    Ok(false)
}

pub fn open_folder_lock(folder: &Path) -> io::Result<File> {
    open_own(
        &folder.join(FOLDER_LOCK),
        OpenOptions::new().read(true).write(true).create(true),
    )
}

pub fn is_folder_lock_of(lock: &File, folder: &Path) -> bool {
    super::is_at(lock, &folder.join(FOLDER_LOCK))
}

pub fn allocate(_file: &File, _len: usize) {}
