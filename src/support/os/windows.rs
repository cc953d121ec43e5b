//! What only a Windows call can do. Each function has its doc comment in `unix.rs`.
#![allow(missing_docs)]

use std::ffi::OsString;
use std::fs::{File, Metadata, OpenOptions};
use std::io;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::{AsHandle, AsRawHandle};
use std::path::Path;

use windows_sys::Win32::Foundation::ERROR_LOCK_VIOLATION;
use windows_sys::Win32::Storage::FileSystem::{
    FILE_FLAG_BACKUP_SEMANTICS, LOCKFILE_EXCLUSIVE_LOCK, LOCKFILE_FAIL_IMMEDIATELY, LockFileEx, UnlockFile,
};
use windows_sys::Win32::System::IO::OVERLAPPED;

use super::fingerprint::Identity;

/// A lock on Windows keeps others from the bytes that it covers. So ours cover one byte that no file reaches, and this is
/// the upper half of its offset.
const LOCKED_BYTE: u32 = 1 << 30;

fn lock_with(file: &File, flags: u32) -> io::Result<()> {
    let mut place = OVERLAPPED::default();
    place.Anonymous.Anonymous.OffsetHigh = LOCKED_BYTE;
    // SAFETY: the handle is open, and was not opened for overlapped I/O, so `place` is only used during the call.
    if unsafe { LockFileEx(file.as_raw_handle(), flags, 0, 1, 0, &mut place) } != 0 {
        return Ok(());
    }
    match io::Error::last_os_error() {
        error if error.raw_os_error() == Some(ERROR_LOCK_VIOLATION as i32) => Err(io::ErrorKind::WouldBlock.into()),
        error => Err(error),
    }
}

pub fn lock(file: &File) -> io::Result<()> {
    lock_with(file, LOCKFILE_EXCLUSIVE_LOCK)
}

pub fn try_lock(file: &File) -> io::Result<()> {
    lock_with(file, LOCKFILE_EXCLUSIVE_LOCK | LOCKFILE_FAIL_IMMEDIATELY)
}

pub fn try_lock_shared(file: &File) -> io::Result<()> {
    lock_with(file, LOCKFILE_FAIL_IMMEDIATELY)
}

pub fn unlock(file: &File) {
    // SAFETY: the handle is open, and the call takes no pointers.
    unsafe { UnlockFile(file.as_raw_handle(), 0, LOCKED_BYTE, 1, 0) };
}

pub(super) fn identity_of_file(file: &File, _meta: &Metadata) -> io::Result<Identity> {
    let information = winapi_util::file::information(file)?;
    Ok(Identity {
        device: information.volume_serial_number(),
        number: information.file_index(),
    })
}

pub(super) fn identity_of_path(path: &Path, meta: &Metadata) -> io::Result<Identity> {
    // A handle without any rights is enough, and the flag allows one for a folder.
    let file = OpenOptions::new()
        .access_mode(0)
        .custom_flags(FILE_FLAG_BACKUP_SEMANTICS)
        .open(path)?;
    identity_of_file(&file, meta)
}

pub fn stdin_file() -> io::Result<File> {
    Ok(io::stdin().as_handle().try_clone_to_owned()?.into())
}

/// Windows has neither of the two signals.
pub fn handle_signals() {}

/// Windows has no such limit to speak of.
pub fn raise_open_file_limit() {}

/// Windows can't suspend a process in this way, so it only ends.
#[cfg(debug_assertions)]
pub fn interrupt_self(_kill: bool) {
    std::process::abort();
}

/// Makes the content and the metadata of `file` durable.
pub fn sync_all(file: &File) -> io::Result<()> {
    file.sync_all()
}

/// Like [`sync_all`], but the file's times may be left for later.
pub fn sync_data(file: &File) -> io::Result<()> {
    file.sync_data()
}

/// Not every file system can flush a folder, and those have nothing more durable to offer.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    if let Ok(folder) = OpenOptions::new()
        .write(true)
        .custom_flags(FILE_FLAG_BACKUP_SEMANTICS)
        .open(folder)
    {
        let _ = folder.sync_all();
    }
    Ok(())
}

pub fn link_count(file: &File) -> u64 {
    winapi_util::file::information(file).map_or(1, |information| information.number_of_links())
}

/// Git for Windows doesn't stop its search at the edge of a file system.
pub fn device_of(_path: &Path) -> Option<u64> {
    None
}

/// In doubt the answer is no, and git is asked whether it trusts the repository.
pub fn is_ours(_path: &Path) -> bool {
    false
}

/// Git for Windows runs any script as a hook.
pub fn is_executable(path: &Path) -> bool {
    path.is_file()
}

pub fn make_executable(_file: &File) -> io::Result<()> {
    Ok(())
}

/// Git for Windows prints and stores names in UTF-8.
pub fn os_string(bytes: &[u8]) -> OsString {
    String::from_utf8_lossy(bytes).into_owned().into()
}
