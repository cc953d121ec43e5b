//! Keeps writes, and the readers of split tables, out of git's way.
//!
//! Git doesn't use our queue. A checkout removes a file and writes it anew, and `git stash` saves the work tree and
//! then resets it. We can't take git's lock, because git fails instead of waiting for it. So a writer looks twice:
//! it starts only while git is idle, and it reports success only once git is idle again and has left the write there.

use std::path::Path;
use std::time::{Duration, Instant};

use super::settings::QUIET_WAIT;
use super::{Activity, Error, Event, Settings};

/// One writer's patience with git. All its waits add up.
pub struct GitWait<'a> {
    database: &'a Path,
    settings: &'a Settings,
    waited: Duration,
}

impl<'a> GitWait<'a> {
    /// Git also holds its lock while the editor for a commit message is open, so the wait must end.
    const PATIENCE: Duration = Duration::from_secs(5);

    /// A wait that hasn't begun. `database` is for messages.
    pub fn new(database: &'a Path, settings: &'a Settings) -> Self {
        Self {
            database,
            settings,
            waited: Duration::ZERO,
        }
    }

    /// What git is doing now, if anything.
    pub(super) fn activity(&self) -> Option<Activity> {
        self.settings.git.as_ref()?.activity()
    }

    /// Waits until git is idle, or fails with what it is doing.
    pub fn until_idle(&mut self) -> Result<(), Error> {
        while let Some(activity) = self.activity() {
            self.pause(activity)?;
        }
        Ok(())
    }

    /// Waits a moment, unless the patience is used up.
    pub(super) fn pause(&mut self, activity: Activity) -> Result<(), Error> {
        if self.waited > Self::PATIENCE {
            return Err(Error::GitAtWork {
                database: self.database.into(),
                activity,
            });
        }
        let started = Instant::now();
        std::thread::sleep(Duration::from_millis(1) + self.waited / 200);
        let was_quiet = self.waited <= QUIET_WAIT;
        self.waited += started.elapsed();
        if was_quiet && self.waited > QUIET_WAIT {
            (self.settings.observer)(Event::WaitingForGit(&activity));
        }
        Ok(())
    }
}

/// Waits while git may have replaced some of the files in `folder` and not yet others, or fails if that lasts.
pub(super) fn wait_out_checkout(folder: &Path, index_lock: &Path) -> Result<(), Error> {
    let started = Instant::now();
    while is_half_checked_out(folder, index_lock) {
        if started.elapsed() > GitWait::PATIENCE {
            return Err(Error::HalfCheckedOut {
                database: folder.into(),
                lock: index_lock.into(),
            });
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    Ok(())
}

/// A checkout makes its lock first, and fills it when the files are in place. A commit that waits for an editor has
/// filled its lock, and a git that is busy elsewhere hasn't touched the folder, so neither holds a reader up.
fn is_half_checked_out(folder: &Path, index_lock: &Path) -> bool {
    let (Ok(lock), Ok(folder)) = (index_lock.metadata(), folder.metadata()) else {
        return false;
    };
    lock.len() == 0 && folder.modified().ok() >= lock.modified().ok()
}
