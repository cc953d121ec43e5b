//! Creates many files together: all of them or none, even if the process is killed.
//!
//! The files are first written to a staging folder. If the target folder is new, one rename then creates them all.
//! Otherwise they need a rename each, and the first one decides: from then on the creation counts, and whoever next
//! misses one of its tables, or lists the folder, makes the remaining renames.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::{Error, SIDECAR_MARK, crash, sidecar};
use crate::support::os::{self, Fingerprint};
use crate::support::{FileContext, FileError, folder_of, without_dots};

/// In the staging folder, the tree of new files.
const FILES: &str = "files";
/// In the staging folder, a note that the files are complete. It holds the number of renames.
const PLAN: &str = "plan";

/// New files in and below one folder. Dropping this before [`Self::finish`] removes them.
pub struct Creation {
    staging: Staging,
}

/// A staging folder that this process has locked.
struct Staging {
    path: PathBuf,
    /// The folder that [`FILES`] stands for.
    target: PathBuf,
    lock: File,
}

/// One file or whole folder, and where it goes.
struct Move {
    from: PathBuf,
    to: PathBuf,
}

fn staging_inside(folder: &Path) -> PathBuf {
    folder.join(format!("{SIDECAR_MARK}load"))
}

impl Creation {
    /// Starts a creation in `folder`, which need not exist. It waits for any other creation there.
    /// The paths of its files must be spelled without `.` and `..`, as far as that can be done.
    pub fn begin(folder: &Path) -> Result<Self, Error> {
        let normalized = without_dots(folder);
        let folder = if normalized.as_os_str().is_empty() {
            Path::new(".")
        } else {
            &normalized
        };
        let missing = folder
            .ancestors()
            .take_while(|above| above.file_name().is_some() && !above.exists());
        let (path, target) = match missing.last() {
            Some(first_missing) => {
                // Hidden, so that nobody takes what a killed process leaves there for tables.
                let mut hidden = OsString::from(".");
                hidden.extend(first_missing.file_name());
                (sidecar(&first_missing.with_file_name(hidden), "load"), first_missing)
            }
            None => (staging_inside(folder), folder),
        };
        loop {
            match std::fs::create_dir(&path) {
                Err(error) if error.kind() != ErrorKind::AlreadyExists => Err(error).context("write", folder)?,
                _ => {}
            }
            let Some(staging) = Staging::lock(&path, target)? else {
                continue;
            };
            if !path.join(FILES).exists() && !path.join(PLAN).exists() {
                std::fs::create_dir(path.join(FILES)).context("write", folder)?;
                return Ok(Self { staging });
            }
            staging.recover()?;
        }
    }

    /// Writes the file that will be `target`.
    pub fn prepare(&self, target: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
        let inside = target.strip_prefix(&self.staging.target).unwrap_or(target);
        let path = self.staging.path.join(FILES).join(inside);
        std::fs::create_dir_all(folder_of(&path)).context("write", target)?;
        let mut file = os::create_new(&path, None).context("write", target)?;
        write(&mut file).context("write", target)?;
        os::sync_all(&file).context("write", target)?;
        crash::step("prepared");
        Ok(())
    }

    /// Gives every file its name, and replaces none.
    pub fn finish(self) -> Result<(), Error> {
        let staging = &self.staging;
        sync_folders(&staging.path.join(FILES)).context("write", &staging.target)?;
        let moves = staging.moves()?;
        // The plan must be durable before the first rename, or a power cut could leave that rename alone.
        staging.write_plan(moves.len()).context("write", &staging.target)?;
        crash::step("planned");
        for (done, Move { from, to }) in moves.iter().enumerate() {
            if let Err(error) = os::rename_new(from, to) {
                for Move { from, to } in moves[..done].iter().rev() {
                    let _ = os::rename(to, from);
                }
                return Ok(Err(error).context("create", to)?);
            }
            crash::step("moved");
        }
        Ok(sync_targets(&moves)?)
    }
}

impl Drop for Creation {
    fn drop(&mut self) {
        let _ = self.staging.remove();
    }
}

/// Completes a creation in `folder` that was killed after its first rename. Says whether there was one.
pub fn finish_interrupted(folder: &Path) -> Result<bool, Error> {
    let path = staging_inside(folder);
    if !path.join(PLAN).is_file() {
        return Ok(false);
    }
    match Staging::lock(&path, folder)? {
        // Anything else is not ours to touch: a reader leaves a clone as it found it.
        Some(staging) if staging.planned_moves().is_none() => return Ok(false),
        Some(staging) => staging.recover()?,
        None => {}
    }
    Ok(true)
}

/// Like [`finish_interrupted`], for every folder that the missing `path` lies in, and for a change of its layout.
pub fn finish_interrupted_above(path: &Path) -> Result<bool, Error> {
    let mut found = super::split::finish_interrupted_swap(path);
    for folder in std::path::absolute(path).context("find", path)?.ancestors().skip(1) {
        found |= finish_interrupted(folder)?;
    }
    Ok(found)
}

impl Staging {
    /// Waits for the lock. `None` if the folder's last holder has removed it.
    fn lock(path: &Path, target: &Path) -> Result<Option<Self>, FileError> {
        if os::is_symlink(path) {
            return Err(io::Error::other("not a folder")).context("open", path);
        }
        let lock = match os::open_folder_lock(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            opened => opened.context("open", path)?,
        };
        os::lock(&lock).context("lock", path)?;
        if !os::is_folder_lock_of(&lock, path) {
            return Ok(None);
        }
        Ok(Some(Self {
            path: path.into(),
            target: target.into(),
            lock,
        }))
    }

    /// The plan holds the staging folder's inode, which a folder that came with a clone can't know.
    fn plan_prefix(&self) -> io::Result<String> {
        Ok(format!("{} ", Fingerprint::of_file(&self.lock)?.identity.number))
    }

    fn write_plan(&self, moves: usize) -> io::Result<()> {
        let mut file = os::create_new(&self.path.join(PLAN), None)?;
        file.write_all(format!("{}{moves}\n", self.plan_prefix()?).as_bytes())?;
        os::sync_all(&file)?;
        os::sync_folder(&self.path)?;
        os::sync_folder(folder_of(&self.path))
    }

    /// How many renames there were to make, if the files were complete.
    fn planned_moves(&self) -> Option<usize> {
        let plan = std::fs::read_to_string(self.path.join(PLAN)).ok()?;
        plan.strip_prefix(&self.plan_prefix().ok()?)?
            .strip_suffix('\n')?
            .parse()
            .ok()
    }

    /// The fewest renames that put all files in place. A schema goes before its table, which is never seen without it.
    fn moves(&self) -> Result<Vec<Move>, FileError> {
        let mut moves = Vec::new();
        let mut unseen = vec![Move {
            from: self.path.join(FILES),
            to: self.target.clone(),
        }];
        while let Some(Move { from, to }) = unseen.pop() {
            if from.is_dir() && to.is_dir() {
                for entry in from.read_dir().context("read", &from)? {
                    let name = entry.context("read", &from)?.file_name();
                    unseen.push(Move {
                        from: from.join(&name),
                        to: to.join(&name),
                    });
                }
            } else if from.exists() {
                moves.push(Move { from, to });
            }
        }
        moves.sort_by_key(|one| !crate::schema::is_schema_path(&one.to));
        Ok(moves)
    }

    /// Finishes or discards what a killed process left here.
    fn recover(self) -> Result<(), FileError> {
        let moves = self.moves()?;
        if self.planned_moves().is_some_and(|planned| planned != moves.len()) {
            for Move { from, to } in &moves {
                match os::rename_new(from, to) {
                    // Another program has taken the name since. Its file stays, and ours is kept beside it.
                    Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                        os::rename_new(from, &sidecar(to, "from-load")).context("create", to)?;
                    }
                    moved => moved.context("create", to)?,
                }
            }
            sync_targets(&moves)?;
        }
        self.remove().context("remove", &self.path)
    }

    fn remove(&self) -> io::Result<()> {
        // The plan goes first. With it, files that were removed would pass for files that were moved.
        let _ = std::fs::remove_file(self.path.join(PLAN));
        std::fs::remove_dir_all(&self.path)
    }
}

/// Makes the names in and below `folder` durable.
fn sync_folders(folder: &Path) -> io::Result<()> {
    for entry in folder.read_dir()? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            sync_folders(&entry.path())?;
        }
    }
    os::sync_folder(folder)
}

fn sync_targets(moves: &[Move]) -> Result<(), FileError> {
    let folders: std::collections::BTreeSet<&Path> = moves.iter().map(|one| folder_of(&one.to)).collect();
    for folder in folders {
        os::sync_folder(folder).context("write", folder)?;
    }
    Ok(())
}
