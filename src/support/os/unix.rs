//! What only a Unix call can do.

use std::ffi::{OsStr, OsString};
use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

use fs2::FileExt;

use super::fingerprint::Identity;

/// Takes a lock that nobody else may hold, and waits for it. A lock keeps nobody from reading or writing the file.
pub fn lock(file: &File) -> io::Result<()> {
    FileExt::lock_exclusive(file)
}

/// Like [`lock`], but fails with `WouldBlock` instead of waiting.
pub fn try_lock(file: &File) -> io::Result<()> {
    FileExt::try_lock_exclusive(file)
}

/// Like [`try_lock`], for a lock that many may hold at once.
pub fn try_lock_shared(file: &File) -> io::Result<()> {
    FileExt::try_lock_shared(file)
}

/// Gives a lock up before the file is closed.
pub fn unlock(file: &File) {
    let _ = FileExt::unlock(file);
}

/// Which file this is. `meta` is its metadata.
pub(super) fn identity_of_file(_file: &File, meta: &Metadata) -> io::Result<Identity> {
    identity_of_path(Path::new(""), meta)
}

/// Which file `path` leads to. `meta` is its metadata.
pub(super) fn identity_of_path(_path: &Path, meta: &Metadata) -> io::Result<Identity> {
    Ok(Identity {
        device: meta.dev(),
        number: meta.ino(),
    })
}

/// The standard input as a file, so that it can be mapped if it is one.
pub fn stdin_file() -> io::Result<File> {
    Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
}

/// Makes a file that shrinks under its mapping, and a write past the file size limit, errors instead of crashes.
pub fn handle_signals() {
    extern "C" fn file_shrank(_: libc::c_int) {
        const MESSAGE: &[u8] = b"error: a file shrank while it was being read\nhint: run the command again\n";
        // SAFETY: both calls are async-signal-safe, and the pointer and length are those of one static.
        unsafe {
            libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
            libc::_exit(1);
        }
    }
    // SAFETY: the handler has the signature that `signal` expects and never returns.
    unsafe {
        libc::signal(
            libc::SIGBUS,
            file_shrank as extern "C" fn(libc::c_int) as libc::sighandler_t,
        );
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

/// Lets this process hold as many files open as it is allowed to: a folder of tables keeps each one open.
pub fn raise_open_file_limit() {
    let mut limit = libc::rlimit {
        rlim_cur: 0,
        rlim_max: 0,
    };
    // SAFETY: the pointer is to a live `rlimit`. A refusal leaves the limit as it was.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) == 0 {
            limit.rlim_cur = limit.rlim_max;
            libc::setrlimit(libc::RLIMIT_NOFILE, &limit);
        }
    }
}

/// Sends this process `SIGKILL` or `SIGSTOP`, for the crash tests.
#[cfg(debug_assertions)]
pub fn interrupt_self(kill: bool) {
    // SAFETY: `raise` takes no pointers.
    unsafe { libc::raise(if kill { libc::SIGKILL } else { libc::SIGSTOP }) };
}

/// Makes the content and the metadata of `file` durable.
pub fn sync_all(file: &File) -> io::Result<()> {
    or_fsync(file.sync_all(), file)
}

/// Like [`sync_all`], but the file's times may be left for later.
pub fn sync_data(file: &File) -> io::Result<()> {
    or_fsync(file.sync_data(), file)
}

/// On macOS the standard library flushes the drive's cache too, with `F_FULLFSYNC`, which network shares don't know.
/// No other error is tried again, since a second call may report success for data that was lost.
fn or_fsync(result: io::Result<()>, file: &File) -> io::Result<()> {
    match result {
        Err(error) if matches!(error.raw_os_error(), Some(libc::ENOTSUP | libc::ENOTTY | libc::EINVAL)) => {
            Ok(rustix::fs::fsync(file)?)
        }
        result => result,
    }
}

/// Makes a file's creation, removal or renaming in `folder` durable.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    match sync_all(&File::open(folder)?) {
        // Some network file systems can't sync a folder, and have nothing more durable to offer.
        Err(error) if matches!(error.raw_os_error(), Some(libc::EINVAL | libc::ENOTSUP)) => Ok(()),
        result => result,
    }
}

/// How many names `file` has.
pub fn link_count(file: &File) -> u64 {
    file.metadata().map_or(1, |meta| meta.nlink())
}

/// The file system that holds `path`.
pub fn device_of(path: &Path) -> Option<u64> {
    path.metadata().ok().map(|meta| meta.dev())
}

/// Whether `path` itself, and not what it may link to, belongs to the user who runs us.
pub fn is_ours(path: &Path) -> bool {
    path.symlink_metadata()
        .is_ok_and(|meta| meta.uid() == rustix::process::geteuid().as_raw())
}

/// Whether `path` is a regular file that someone may run.
pub fn is_executable(path: &Path) -> bool {
    path.metadata()
        .is_ok_and(|meta| meta.is_file() && meta.mode() & 0o111 != 0)
}

/// Lets everyone read and run `file`, and its owner write it.
pub fn make_executable(file: &File) -> io::Result<()> {
    file.set_permissions(Permissions::from_mode(0o755))
}

/// The argument or name with exactly these bytes, which needn't be UTF-8.
pub fn os_string(bytes: &[u8]) -> OsString {
    OsStr::from_bytes(bytes).to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_sync_that_is_not_supported_is_tried_with_fsync() {
        let file = tempfile::tempfile().unwrap();
        let after = |code| or_fsync(Err(io::Error::from_raw_os_error(code)), &file);
        assert!(after(libc::ENOTSUP).is_ok());
        assert_eq!(after(libc::EIO).unwrap_err().raw_os_error(), Some(libc::EIO));
    }
}
