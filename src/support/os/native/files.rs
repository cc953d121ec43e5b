//! Files on Unix, which can be replaced while they are open or mapped.

use std::fs::{File, Metadata, OpenOptions};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::path::Path;

use rustix::fs::{CWD, RenameFlags, renameat_with};
use rustix::io::Errno;

use super::Mmap;

/// Whether a reader maps a table itself, and keeps it open. Otherwise it takes a copy, and lets go of the file.
pub const MAPS_TABLES: bool = true;

/// Whether a file has a time of its last change that no program can set, so that its fingerprint can vouch for its content.
pub const HAS_CHANGE_TIME: bool = true;

/// When the file last changed in any way, in nanoseconds since 1970.
pub(super) fn change_time(meta: &Metadata) -> i128 {
    i128::from(meta.ctime()) * 1_000_000_000 + i128::from(meta.ctime_nsec())
}

/// Maps the first `len` bytes of `file`, read-only.
pub fn map(file: &File, len: usize) -> io::Result<Mmap> {
    // SAFETY: Rust expects the bytes not to change, and no mapping of a shared file can promise that. Our writers
    // leave alone the records that a reader has locked. Against other programs, the bytes are only ever used as
    // bounds-checked `[u8]`, never as `str`, and `handle_signals` turns a shrunken file into an error.
    unsafe { memmap2::MmapOptions::new().len(len).map(file) }
}

/// Opens one of our own files. A symbolic link or a pipe planted at its name is an error.
pub fn open_own(path: &Path, options: &mut OpenOptions) -> io::Result<File> {
    let file = options.custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK).open(path)?;
    if file.metadata()?.is_file() {
        Ok(file)
    } else {
        Err(io::Error::other("not a regular file"))
    }
}

/// Writes all of `bytes` at `offset`.
pub fn write_at(file: &File, bytes: &[u8], offset: usize) -> io::Result<()> {
    file.write_all_at(bytes, offset as u64)
}

/// Fills `into` from `offset`.
pub fn read_at(file: &File, into: &mut [u8], offset: usize) -> io::Result<()> {
    file.read_exact_at(into, offset as u64)
}

/// Renames a file or a folder, and fails if `to` exists.
pub fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    match renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE) {
        // Some network file systems can't do both in one step.
        Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP) => match to.symlink_metadata() {
            Ok(_) => Err(io::ErrorKind::AlreadyExists.into()),
            Err(_) => std::fs::rename(from, to),
        },
        result => Ok(result?),
    }
}

/// Gives two files or folders each other's names in one step. `false` if the file system can't.
pub fn exchange(one: &Path, other: &Path) -> io::Result<bool> {
    match renameat_with(CWD, one, CWD, other, RenameFlags::EXCHANGE) {
        Ok(()) => Ok(true),
        Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP) => Ok(false),
        Err(error) => Err(error.into()),
    }
}

/// Renames a file or a folder, and replaces any file at `to`.
pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    std::fs::rename(from, to)
}

/// Opens what stands for `folder` when that is to be locked.
pub fn open_folder_lock(folder: &Path) -> io::Result<File> {
    File::open(folder)
}

/// Whether `lock` still stands for `folder`.
pub fn is_folder_lock_of(lock: &File, folder: &Path) -> bool {
    super::is_at(lock, folder)
}

/// Tells the file system that `file` will have `len` bytes.
pub fn allocate(file: &File, len: usize) {
    let _ = rustix::fs::fallocate(file, rustix::fs::FallocateFlags::empty(), 0, len as u64);
}
