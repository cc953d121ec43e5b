//! Creates several new files together: all of them, or none.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use tempfile::TempPath;

use super::queue::Turn;
use super::{Error, SIDECAR_MARK, Settings};
use crate::support::{Doing, folder_of, os};

/// Files that are complete and durable under temporary names. Dropping this removes them.
#[derive(Default)]
pub struct Creation(Mutex<Vec<Prepared>>);

struct Prepared {
    temporary: TempPath,
    target: PathBuf,
    is_database: bool,
}

impl Creation {
    pub fn prepare(
        &self,
        target: &Path,
        is_database: bool,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Error> {
        let folder = target.ancestors().skip(1).find(|folder| folder.is_dir()).unwrap_or(Path::new("."));
        // Not `tempfile_in`, which would give the file a private mode.
        let made =
            tempfile::Builder::new().prefix(SIDECAR_MARK).make_in(folder, |path| std::fs::File::create_new(path));
        let (mut file, temporary) = made.doing("write", target)?.into_parts();
        write(&mut file).and_then(|()| file.sync_all()).doing("write", target)?;
        let prepared = Prepared { temporary, target: target.into(), is_database };
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(prepared);
        Ok(())
    }

    /// Gives every file its name, and replaces none. If one fails, those before it are removed again.
    pub fn finish(self, settings: &Settings) -> Result<(), Error> {
        let mut placed: Vec<PathBuf> = Vec::new();
        let mut place = |Prepared { temporary, target, is_database }| {
            std::fs::create_dir_all(folder_of(&target)).doing("create", folder_of(&target))?;
            let _turn = bool::then(is_database, || Turn::take(&target, &[], settings)).transpose()?;
            temporary.persist_noclobber(&target).map_err(|refusal| refusal.error).doing("create", &target)?;
            placed.push(target);
            Ok::<_, Error>(())
        };
        if let Err(error) =
            self.0.into_inner().unwrap_or_else(PoisonError::into_inner).into_iter().try_for_each(&mut place)
        {
            placed.iter().for_each(|path| drop(std::fs::remove_file(path)));
            return Err(error);
        }
        let folders: std::collections::BTreeSet<_> = placed.iter().map(|path| folder_of(path)).collect();
        Ok(folders.into_iter().try_for_each(|folder| os::sync_folder(folder).doing("write", folder))?)
    }
}
