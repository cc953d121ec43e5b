//! Everything that is Unix-only: mapping files, signals, the identity and the rights of files, encodings and processes.
//!
//! Every `unsafe` operation of the crate is in this module, each with the reason why it is sound.
#![allow(unsafe_code)]

mod access;
mod charset;
mod fingerprint;
mod process;

use std::ffi::{OsStr, OsString};
use std::fs::{File, OpenOptions, Permissions};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

pub use access::{Access, create_new, open_shared};
pub use charset::Charset;
pub use fingerprint::Fingerprint;
pub use memmap2::Mmap;
pub use process::{Process, is_alive};

/// Maps the first `len` bytes of `file`, read-only.
pub fn map(file: &File, len: usize) -> io::Result<Mmap> {
    // SAFETY: Rust expects the bytes not to change, and no mapping of a shared file can promise that. Our writers
    // leave alone the records that a reader has locked. Against other programs, the bytes are only ever used as
    // bounds-checked `[u8]`, never as `str`, and `handle_signals` turns a shrunken file into an error.
    unsafe { memmap2::MmapOptions::new().len(len).map(file) }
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

/// Opens one of our own files. A symbolic link or a pipe planted at its name is an error.
pub fn open_own(path: &Path, options: &mut OpenOptions) -> io::Result<File> {
    let file = options.custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK).open(path)?;
    if file.metadata()?.is_file() {
        Ok(file)
    } else {
        Err(io::Error::other("not a regular file"))
    }
}

/// Whether `path` itself is a symbolic link, even one that leads nowhere.
pub fn is_symlink(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|meta| meta.is_symlink())
}

/// Writes all of `bytes` at `offset`, and leaves the file's position alone.
pub fn write_at(file: &File, bytes: &[u8], offset: usize) -> io::Result<()> {
    file.write_all_at(bytes, offset as u64)
}

/// Fills `into` from `offset`, and leaves the file's position alone.
pub fn read_at(file: &File, into: &mut [u8], offset: usize) -> io::Result<()> {
    file.read_exact_at(into, offset as u64)
}

/// Makes a file's creation, removal or renaming in `folder` durable.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    match File::open(folder)?.sync_all() {
        // Some network file systems can't sync a folder, and have nothing more durable to offer.
        Err(error) if matches!(error.raw_os_error(), Some(libc::EINVAL | libc::ENOTSUP)) => Ok(()),
        result => result,
    }
}

/// Asks the processor to fetch `items[index]` into its cache. An index past the end does no harm.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    let _address = items.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing that the program can see, and never faults, whatever the address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}

/// How many names `file` has.
pub fn link_count(file: &File) -> u64 {
    file.metadata().map_or(1, |meta| meta.nlink())
}

/// Whether `path` leads to this very file, changed or not.
pub fn is_at(file: &File, path: &Path) -> bool {
    match (file.metadata(), path.metadata()) {
        (Ok(open), Ok(named)) => open.dev() == named.dev() && open.ino() == named.ino(),
        _ => false,
    }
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

/// Renames a file or a folder, and fails if `to` exists.
pub fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    use rustix::fs::{CWD, RenameFlags, renameat_with};
    use rustix::io::Errno;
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
    use rustix::fs::{CWD, RenameFlags, renameat_with};
    use rustix::io::Errno;
    match renameat_with(CWD, one, CWD, other, RenameFlags::EXCHANGE) {
        Ok(()) => Ok(true),
        Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP) => Ok(false),
        Err(error) => Err(error.into()),
    }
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

/// The path with exactly these bytes, as git prints and stores it.
pub fn path_from(bytes: &[u8]) -> PathBuf {
    os_string(bytes).into()
}

/// A command that runs `script` as git runs a pager or an editor.
pub fn shell(script: &str) -> std::process::Command {
    let mut command = std::process::Command::new("sh");
    command.args(["-c", script]);
    command
}
