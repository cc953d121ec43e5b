//! Other processes. All but [`is_alive`] reads `/proc`, and finds nothing where that is not mounted.

use std::path::{Path, PathBuf};

use bstr::ByteSlice;

/// Whether a process has this id now.
pub fn is_alive(id: i32) -> bool {
    let Some(id) = rustix::process::Pid::from_raw(id.max(0)) else {
        return false;
    };
    rustix::process::test_kill_process(id) != Err(rustix::io::Errno::SRCH)
}

/// A process that was running when it was listed.
#[derive(Clone, Copy, PartialEq)]
pub struct Process(u32);

impl Process {
    /// At least every git process that this user can see.
    pub fn maybe_gits() -> impl Iterator<Item = Self> {
        let entries = Path::new("/proc").read_dir().into_iter().flatten().flatten();
        entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok().map(Self))
    }

    /// Our parent, its parent, and so on.
    pub fn ancestors() -> impl Iterator<Item = Self> {
        std::iter::successors(Self(std::process::id()).parent(), |process| process.parent())
    }

    /// The program's name and its arguments.
    pub fn arguments(self) -> Vec<String> {
        self.read("cmdline")
            .split_str("\0")
            .map(|word| word.to_str_lossy().into_owned())
            .collect()
    }

    /// Its current folder.
    pub fn folder(self) -> Option<PathBuf> {
        self.path("cwd").read_link().ok()
    }

    /// A variable of the environment that it was started with.
    pub fn variable(self, name: &str) -> Option<PathBuf> {
        let environment = self.read("environ");
        let prefix = format!("{name}=");
        environment
            .split_str("\0")
            .find_map(|pair| pair.strip_prefix(prefix.as_bytes()))
            .map(super::path_from)
    }

    fn parent(self) -> Option<Self> {
        // The line reads "id (name) state parent …", and the name may hold any character.
        let status = self.read("stat");
        let (_, after_name) = status.rsplit_once_str(") ")?;
        let parent = after_name.split_str(" ").nth(1)?.to_str().ok()?.parse().ok()?;
        if parent == 0 { None } else { Some(Self(parent)) }
    }

    fn path(self, name: &str) -> PathBuf {
        format!("/proc/{}/{name}", self.0).into()
    }

    fn read(self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap_or_default()
    }
}
