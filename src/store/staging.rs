//! Changes many files together: all of them or none, even if the process is killed.
//!
//! The new files are first written to a staging folder, and then a *plan* says that they are complete. Each needs a
//! rename, and the first one decides: from then on the change counts, and whoever next opens a table in or below that
//! folder, or lists it, makes the remaining renames.
//!
//! Git knows nothing of this, and may have changed files since the process was killed. So the plan has a hash of the old
//! and the new content of each file that is replaced or removed.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::content_hash::content_hash;
use super::{Error, SIDECAR_MARK, crash, free_sidecar, sidecar};
use crate::support::os::{self, Fingerprint};
use crate::support::{FileContext, FileError, folder_of};

/// In the staging folder, the tree of new files.
const FILES: &str = "files";
/// In the staging folder, the plan. Its first line has the number of renames, and then come the [`Exchange`]s.
const PLAN: &str = "plan";

/// A staging folder that this process has locked. Dropping it before [`Self::finish`] removes it.
pub(super) struct Staging {
    path: PathBuf,
    /// The folder that [`FILES`] stands for.
    target: PathBuf,
    lock: File,
    /// Empty if all files are new, and replace none.
    exchanges: Vec<Exchange>,
    /// Whether the folder holds what must not be lost, or is not ours to remove.
    is_kept: bool,
}

/// What is to become of one file, or of the folder of a split table. `None` stands for nothing being there.
pub(super) struct Exchange {
    /// From the target folder.
    path: PathBuf,
    old: Option<u128>,
    new: Option<u128>,
}

/// One file or whole folder, and where it goes.
struct Move {
    from: PathBuf,
    to: PathBuf,
    /// Whether a file is there, which it takes the place of.
    overwrites: bool,
}

/// The staging folder for files in and below `folder`, which exists.
pub(super) fn staging_inside(folder: &Path) -> PathBuf {
    folder.join(format!("{SIDECAR_MARK}load"))
}

/// Completes a change in `folder` that was killed after its first rename. Says whether there was one.
pub fn finish_interrupted(folder: &Path) -> Result<bool, Error> {
    let path = staging_inside(folder);
    if !path.join(PLAN).is_file() {
        return Ok(false);
    }
    match Staging::lock(&path, folder)? {
        // Anything else is not ours to touch: a reader leaves a clone as it found it.
        Some(staging) if staging.read_plan().is_none() => return Ok(false),
        Some(staging) => staging.recover()?,
        None => {}
    }
    Ok(true)
}

/// Like [`finish_interrupted`], for every folder that `path` lies in, and for a change of its layout.
pub fn finish_interrupted_above(path: &Path) -> Result<bool, Error> {
    let mut found = !path.exists() && super::split::finish_interrupted_swap(path);
    let absolute = std::path::absolute(super::follow_links(path)).context("find", path)?;
    for folder in absolute.ancestors().skip(1) {
        found |= finish_interrupted(folder)?;
    }
    Ok(found)
}

/// Like [`finish_interrupted`], for the current folder and those above it.
pub fn finish_interrupted_here() -> Result<bool, Error> {
    let mut found = false;
    for folder in std::env::current_dir().unwrap_or_default().ancestors() {
        found |= finish_interrupted(folder)?;
    }
    Ok(found)
}

impl Staging {
    /// Makes the staging folder `path` for files in and below `target`. It waits for any other change that uses it.
    pub fn begin(path: &Path, target: &Path) -> Result<Self, Error> {
        loop {
            match std::fs::create_dir(path) {
                Err(error) if error.kind() != ErrorKind::AlreadyExists => Err(error).context("write", target)?,
                _ => {}
            }
            let Some(mut staging) = Self::lock(path, target)? else {
                continue;
            };
            if path
                .read_dir()
                .context("read", path)?
                .all(|entry| entry.is_ok_and(|entry| !is_ours(&entry.path())))
            {
                std::fs::create_dir(path.join(FILES)).context("write", target)?;
                staging.is_kept = false;
                return Ok(staging);
            }
            staging.recover()?;
        }
    }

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
            exchanges: Vec::new(),
            is_kept: true,
        }))
    }

    /// Where the file or the folder is to be written that will be `target`.
    pub fn place_for(&self, target: &Path) -> Result<PathBuf, FileError> {
        let path = self.path.join(FILES).join(self.inside(target));
        std::fs::create_dir_all(folder_of(&path)).context("write", target)?;
        Ok(path)
    }

    fn inside<'p>(&self, path: &'p Path) -> &'p Path {
        path.strip_prefix(&self.target).unwrap_or(path)
    }

    /// Plans that what has been written for `target`, or else nothing, takes the place of what has the hash `old`.
    /// Once this is used, it must be for every file. They are renamed in the order of the calls.
    pub fn exchange(&mut self, target: &Path, old: Option<u128>) -> Result<Option<u128>, FileError> {
        let new = content_hash(&self.place_for(target)?)?;
        let path = self.inside(target).into();
        self.exchanges.push(Exchange { path, old, new });
        Ok(new)
    }

    /// Makes the new files durable. All that is left for [`Self::finish`] is brief.
    pub fn sync(&self) -> Result<(), FileError> {
        sync_folders(&self.path.join(FILES)).context("write", &self.target)
    }

    /// Gives every file its name. It replaces none but those of an [`Self::exchange`].
    pub fn finish(mut self) -> Result<(), Error> {
        let moves = self.moves()?;
        // The plan must be durable before the first rename, or a power cut could leave that rename alone.
        self.write_plan(moves.len()).context("write", &self.target)?;
        crash::step("planned");
        for (done, one) in moves.iter().enumerate() {
            let made = crash::failure(&format!("move-{done}")).and_then(|()| one.make());
            if let Err(cause) = made.context("create", &one.to) {
                self.is_kept = !undo(&moves[..done]);
                return Err(if self.is_kept {
                    Error::PartlyInPlace(cause)
                } else {
                    cause.into()
                });
            }
            crash::step("moved");
            crash::step(&format!("moved-{done}"));
        }
        Ok(sync_targets(&moves)?)
    }

    /// The plan holds the staging folder's inode, which a folder that came with a clone can't know.
    fn plan_prefix(&self) -> io::Result<String> {
        Ok(format!("{} ", Fingerprint::of_file(&self.lock)?.identity.number))
    }

    /// The plan gets its name when it is whole, so that none is ever read in part.
    fn write_plan(&self, moves: usize) -> io::Result<()> {
        let mut text = format!("{}{moves}\n", self.plan_prefix()?).into_bytes();
        text.extend(self.exchanges.iter().flat_map(Exchange::to_bytes));
        let draft = self.path.join(FILES).with_extension(PLAN);
        let mut file = os::create_new(&draft, None)?;
        file.write_all(&text)?;
        os::sync_all(&file)?;
        os::rename(&draft, &self.path.join(PLAN))?;
        os::sync_folder(&self.path)?;
        os::sync_folder(folder_of(&self.path))
    }

    /// How many renames there were to make, and the exchanges among them, if the files were complete.
    fn read_plan(&self) -> Option<(usize, Vec<Exchange>)> {
        let mut file = os::open_own_to_read(&self.path.join(PLAN)).ok()?;
        let mut plan = Vec::new();
        file.read_to_end(&mut plan).ok()?;
        let plan = plan.strip_prefix(self.plan_prefix().ok()?.as_bytes())?;
        let (count, exchanges) = plan.split_once_str("\n")?;
        let exchanges = exchanges.split_inclusive(|&byte| byte == 0).map(Exchange::parse);
        Some((count.to_str().ok()?.parse().ok()?, exchanges.collect::<Option<_>>()?))
    }

    /// The renames that are still to be made.
    fn moves(&self) -> Result<Vec<Move>, FileError> {
        if self.exchanges.is_empty() {
            return self.moves_of_new_files();
        }
        Ok((0..self.exchanges.len())
            .flat_map(|number| self.moves_of_exchange(number))
            .collect())
    }

    /// Where the file or folder of the exchange with this `number` goes, if no rename can overwrite it.
    fn aside(&self, number: usize) -> PathBuf {
        self.path.join(format!("{FILES}.old-{number}"))
    }

    fn moves_of_exchange(&self, number: usize) -> Vec<Move> {
        let Exchange { path, old, new } = &self.exchanges[number];
        let (waiting, place) = (self.path.join(FILES).join(path), self.target.join(path));
        let goes_aside = old.is_some() && (new.is_none() || waiting.is_dir());
        let mut moves = Vec::new();
        if goes_aside && !self.aside(number).exists() {
            moves.push(Move {
                from: place.clone(),
                to: self.aside(number),
                overwrites: false,
            });
        }
        if waiting.exists() {
            moves.push(Move {
                from: waiting,
                to: place,
                overwrites: old.is_some() && !goes_aside,
            });
        }
        moves
    }

    /// The fewest renames that put all files in place. A schema goes before its table, which is never seen without it.
    fn moves_of_new_files(&self) -> Result<Vec<Move>, FileError> {
        let mut moves = Vec::new();
        let mut unseen = vec![(self.path.join(FILES), self.target.clone())];
        while let Some((from, to)) = unseen.pop() {
            if from.is_dir() && to.is_dir() {
                for entry in from.read_dir().context("read", &from)? {
                    let name = entry.context("read", &from)?.file_name();
                    unseen.push((from.join(&name), to.join(&name)));
                }
            } else if from.exists() {
                let overwrites = false;
                moves.push(Move { from, to, overwrites });
            }
        }
        moves.sort_by_key(|one| !crate::schema::is_schema_path(&one.to));
        Ok(moves)
    }

    /// Finishes or discards what a killed process left here.
    fn recover(mut self) -> Result<(), Error> {
        if let Some((planned, exchanges)) = self.read_plan() {
            self.exchanges = exchanges;
            let moves = self.moves()?;
            if moves.len() != planned && !moves.is_empty() {
                if !self.go_on_or_put_aside()? {
                    return Ok(());
                }
                for one in &moves {
                    one.make_or_put_beside().context("create", &one.to)?;
                    crash::step("recovered");
                }
            }
            // A rename that the killed process made must be durable too, before the plan goes.
            for exchange in &self.exchanges {
                let _ = os::sync_folder(folder_of(&self.target.join(&exchange.path)));
            }
            sync_targets(&moves)?;
        }
        Ok(self.remove().context("remove", &self.path)?)
    }

    /// Whether each file is as the killed process left it. Otherwise the staging folder is put aside for the user. That
    /// is an error, once, unless git has taken back all that was done, as `git reset --hard` does.
    fn go_on_or_put_aside(&self) -> Result<bool, Error> {
        let mut is_as_left = true;
        let mut is_as_before = true;
        for (number, Exchange { path, old, new }) in self.exchanges.iter().enumerate() {
            let now = content_hash(&self.target.join(path))?;
            let left = match (self.moves_of_exchange(number).is_empty(), self.aside(number).exists()) {
                (true, _) => *new,
                (false, true) => None,
                (false, false) => *old,
            };
            is_as_left &= now == left;
            is_as_before &= now == *old;
        }
        if is_as_left {
            return Ok(true);
        }
        let rest = free_sidecar(&self.target.join("transaction"), "unfinished");
        os::rename_new(&self.path, &rest).context("create", &rest)?;
        if is_as_before {
            Ok(false)
        } else {
            Err(Error::TornTransaction(rest))
        }
    }

    fn remove(&self) -> io::Result<()> {
        // The plan goes first. With it, files that were removed would pass for files that were moved.
        let _ = std::fs::remove_file(self.path.join(PLAN));
        crash::step("unplanned");
        std::fs::remove_dir_all(&self.path)
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        if !self.is_kept {
            let _ = self.remove();
        }
    }
}

/// Whether `path`, which is in a staging folder, is left from a change. The lock may be a file there too.
fn is_ours(path: &Path) -> bool {
    path.file_stem().is_some_and(|stem| stem == FILES || stem == PLAN)
}

impl Exchange {
    fn to_bytes(&self) -> Vec<u8> {
        let [old, new] = [self.old, self.new].map(|hash| hash.map_or("-".into(), |hash| format!("{hash:032x}")));
        [format!("{old} {new} ").as_bytes(), &os::git_bytes(&self.path), b"\0"].concat()
    }

    fn parse(bytes: &[u8]) -> Option<Self> {
        let mut words = bytes.strip_suffix(b"\0")?.splitn_str(3, " ");
        let mut hash = || match words.next()? {
            b"-" => Some(None),
            digits => u128::from_str_radix(digits.to_str().ok()?, 16).ok().map(Some),
        };
        Some(Self {
            old: hash()?,
            new: hash()?,
            path: os::path_from(words.next()?),
        })
    }
}

impl Move {
    fn make(&self) -> io::Result<()> {
        if self.overwrites {
            os::rename(&self.from, &self.to)
        } else {
            os::rename_new(&self.from, &self.to)
        }
    }

    fn make_or_put_beside(&self) -> io::Result<()> {
        match self.make() {
            // Another program has taken the name since. Its file stays, and ours is kept beside it.
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                os::rename_new(&self.from, &sidecar(&self.to, "from-load"))
            }
            made => made,
        }
    }
}

/// Takes back the moves that are `done`, and says whether that was possible.
fn undo(done: &[Move]) -> bool {
    let mut last_first = done.iter().rev();
    !done.iter().any(|one| one.overwrites) && last_first.all(|one| os::rename(&one.to, &one.from).is_ok())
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
    let folders = BTreeSet::from_iter(moves.iter().flat_map(|one| [folder_of(&one.to), folder_of(&one.from)]));
    for folder in folders.into_iter().filter(|folder| folder.is_dir()) {
        os::sync_folder(folder).context("write", folder)?;
    }
    Ok(())
}
