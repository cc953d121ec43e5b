//! Other processes, through `sysinfo`. Each item has its doc comment in `linux/process.rs`.
#![allow(missing_docs)]

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use sysinfo::{Pid, ProcessRefreshKind, ProcessesToUpdate, System, UpdateKind};

pub fn is_alive(id: i32) -> bool {
    u32::try_from(id).is_ok_and(|id| Process(Pid::from_u32(id)).look(nothing(), |_| Some(())).is_some())
}

#[derive(Clone, Copy, PartialEq)]
pub struct Process(Pid);

fn nothing() -> ProcessRefreshKind {
    ProcessRefreshKind::nothing().without_tasks()
}

impl Process {
    /// Looking at a process is slow here, so these are only those of git.
    pub fn maybe_gits() -> impl Iterator<Item = Self> {
        let mut gits = Vec::new();
        if let Ok(mut system) = System::new() {
            system.refresh_processes_specifics(ProcessesToUpdate::All, false, nothing());
            for (&id, process) in system.processes() {
                if Path::new(process.name()).file_stem().is_some_and(|name| name == "git") {
                    gits.push(Self(id));
                }
            }
        }
        gits.into_iter()
    }

    pub fn ancestors() -> impl Iterator<Item = Self> {
        // Windows keeps the id of a parent that has ended, and gives it to another process, so the chain may be a circle.
        const MOST: usize = 64;
        let own = Self(Pid::from_u32(std::process::id()));
        std::iter::successors(own.parent(), |process| process.parent()).take(MOST)
    }

    pub fn arguments(self) -> Vec<String> {
        let words = self.look(nothing().with_cmd(UpdateKind::Always), |process| {
            Some(process.cmd().to_vec())
        });
        words
            .iter()
            .flatten()
            .map(|word| word.to_string_lossy().into_owned())
            .collect()
    }

    pub fn folder(self) -> Option<PathBuf> {
        self.look(nothing().with_cwd(UpdateKind::Always), |process| {
            process.cwd().map(Path::to_owned)
        })
    }

    pub fn variable(self, name: &str) -> Option<PathBuf> {
        let pairs: Vec<OsString> = self.look(nothing().with_environ(UpdateKind::Always), |process| {
            Some(process.environ().to_vec())
        })?;
        let prefix = format!("{name}=");
        let value = pairs
            .iter()
            .find_map(|pair| pair.as_encoded_bytes().strip_prefix(prefix.as_bytes()));
        value.map(super::path_from)
    }

    fn parent(self) -> Option<Self> {
        self.look(nothing(), sysinfo::Process::parent).map(Self)
    }

    /// What `read` finds among these `facts` about the process, if it is still there.
    fn look<T>(self, facts: ProcessRefreshKind, read: impl FnOnce(&sysinfo::Process) -> Option<T>) -> Option<T> {
        let mut system = System::new().ok()?;
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[self.0]), false, facts);
        read(system.process(self.0)?)
    }
}
