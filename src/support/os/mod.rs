//! Everything that differs between operating systems. Every `unsafe` operation of the crate is in this module.
//!
//! | Module | Where it is used | What it has |
//! |---|---|---|
//! | `unix`, `windows` | On that kind of system | The few calls that have no form in common: locks, the identity of a file, names as bytes |
//! | `native` | On Linux and macOS | Mapped tables, renames that exchange, owners and ACLs |
//! | `linux` | On Linux | Processes from `/proc`, and `iconv` |
//! | `portable` | Wherever those two are not | The same, from the standard library and portable crates |
//!
//! The feature `portable` puts the last in place of `native` and `linux` on any system, so that the tests can run on it.
#![allow(unsafe_code)]

mod charset;
mod fingerprint;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg_attr(all(unix, not(feature = "portable")), path = "native/access.rs")]
#[cfg_attr(any(not(unix), feature = "portable"), path = "portable/access.rs")]
mod access;
#[cfg_attr(all(unix, not(feature = "portable")), path = "native/files.rs")]
#[cfg_attr(any(not(unix), feature = "portable"), path = "portable/files.rs")]
mod files;

#[cfg_attr(all(target_os = "linux", not(feature = "portable")), path = "linux/convert.rs")]
#[cfg_attr(any(not(target_os = "linux"), feature = "portable"), path = "portable/convert.rs")]
mod convert;
#[cfg_attr(all(target_os = "linux", not(feature = "portable")), path = "linux/process.rs")]
#[cfg_attr(any(not(target_os = "linux"), feature = "portable"), path = "portable/process.rs")]
pub mod process;

use std::borrow::Cow;
use std::fs::{File, OpenOptions};
use std::io;
use std::path::{MAIN_SEPARATOR, Path, PathBuf};

pub use access::{Access, create_new};
use bstr::ByteSlice;
pub use charset::Charset;
pub use files::*;
pub use fingerprint::Fingerprint;
pub use memmap2::Mmap;
pub use process::is_alive;
#[cfg(unix)]
pub use unix::*;
#[cfg(windows)]
pub use windows::*;

/// Maps the first `len` bytes of a temporary file that no other program knows.
pub fn map_own(file: &File, len: usize) -> io::Result<Mmap> {
    // SAFETY: Rust expects the bytes not to change, and nobody writes those of such a file once they are mapped.
    unsafe { memmap2::MmapOptions::new().len(len).map(file) }
}

/// Opens or creates a lock or a cache, which every writer of a table shares, and keeps its rights in step with
/// `access`. A symbolic link planted at its name is an error.
pub fn open_shared(path: &Path, access: Option<&Access>) -> io::Result<File> {
    let file = open_own(path, OpenOptions::new().read(true).write(true).create(true))?;
    if let Some(access) = access
        && !access.is_on(&file)
        && link_count(&file) == 1
    {
        // Only its owner can do this. For anyone else it is enough that the file opened.
        let _ = access.apply_to(&file);
    }
    Ok(file)
}

/// Whether `path` itself is a symbolic link, even one that leads nowhere.
pub fn is_symlink(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|meta| meta.is_symlink())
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

/// Whether `path` leads to this very file, changed or not.
pub fn is_at(file: &File, path: &Path) -> bool {
    match (Fingerprint::of_file(file), Fingerprint::of_path(path)) {
        (Ok(open), Some(named)) => open.identity == named.identity,
        _ => false,
    }
}

/// The path with exactly these bytes, as git prints and stores it.
pub fn path_from(bytes: &[u8]) -> PathBuf {
    os_string(bytes).into()
}

/// The bytes by which git knows `path`. It has slashes between folders on every system.
pub fn git_bytes(path: &Path) -> Cow<'_, [u8]> {
    let bytes = path.as_os_str().as_encoded_bytes();
    match MAIN_SEPARATOR {
        '/' => bytes.into(),
        other => bytes.replace([other as u8], "/").into(),
    }
}

/// [`open_own`], for reading only.
pub fn open_own_to_read(path: &Path) -> io::Result<File> {
    open_own(path, OpenOptions::new().read(true))
}

/// The absolute path of `path`, without links, and on Windows without the prefix `\\?\`, which git can't read.
pub fn real_path(path: &Path) -> io::Result<PathBuf> {
    dunce::canonicalize(path)
}

/// The file name of the program `name`.
pub fn program_file(name: &str) -> String {
    format!("{name}{}", std::env::consts::EXE_SUFFIX)
}

/// Each place on PATH where the program `name` could be, in the order in which they are searched.
pub fn places_on_path(name: &str) -> Vec<PathBuf> {
    let search_path = std::env::var_os("PATH").unwrap_or_default();
    let file = program_file(name);
    std::env::split_paths(&search_path)
        .map(|folder| folder.join(&file))
        .collect()
}

/// A command that runs `script` as git runs a pager or an editor. Git for Windows brings `sh` along.
pub fn shell(script: &str) -> std::process::Command {
    let mut command = std::process::Command::new("sh");
    command.args(["-c", script]);
    command
}

/// Removes whatever is at `path`. A symbolic link is not followed.
pub fn remove_file_or_folder(path: &Path) -> io::Result<()> {
    match path.symlink_metadata() {
        Ok(meta) if meta.is_dir() => std::fs::remove_dir_all(path),
        Ok(_) => std::fs::remove_file(path),
        Err(_) => Ok(()),
    }
}
