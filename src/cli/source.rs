//! Where a reading command gets a database: the work tree, or a commit.

use std::path::{Path, PathBuf};

use super::CommandError;
use crate::format::Id;
use crate::repo::{self, Config, Repo};
use crate::schema::Schema;
use crate::search::{Narrowed, Predicate};
use crate::store::{self, Database, Snapshot};

/// The git config that holds in the current folder.
pub fn config() -> Config {
    Repo::containing(Path::new("."))
        .ok()
        .flatten()
        .map_or_else(Config::global, |repo| repo.config)
}

#[derive(clap::Args, Default)]
pub struct Revision {
    /// Read the database as it is in this commit
    #[arg(long, value_name = "COMMIT")]
    pub rev: Option<String>,
}

pub enum Source {
    File(Box<Database>, PathBuf),
    Fixed(Snapshot),
}

impl Revision {
    pub fn open(&self, path: &Path) -> Result<Source, CommandError> {
        Ok(match &self.rev {
            Some(revision) => Source::Fixed(Repo::current()?.snapshot_at(revision, path)?),
            None if path == Path::new("-") => Source::Fixed(store::read_once("stdin", Path::new("/dev/stdin"), None)?),
            None if path.exists() && !path.is_file() => {
                Source::Fixed(store::read_once(&crate::support::text::path(path), path, None)?)
            }
            None => Source::File(Box::new(Database::open(path)?), path.into()),
        })
    }

    pub fn schema(&self, database: &Path) -> Result<Option<Schema>, repo::Error> {
        match &self.rev {
            Some(revision) => Repo::current()?.schema_at(revision, database),
            None => Ok(store::rules::schema_of(database)?),
        }
    }

    /// Every tracked database, as paths from the current folder.
    pub fn databases(&self) -> Result<Vec<PathBuf>, CommandError> {
        let repo = Repo::current()?;
        let Some(revision) = &self.rev else {
            return Ok(repo.databases()?);
        };
        let files = repo.files_at(repo.resolve(revision)?)?;
        let attributes = repo.attributes(files.iter().map(PathBuf::as_path))?;
        Ok(files
            .iter()
            .zip(attributes)
            .filter(|(_, found)| found.is_database)
            .map(|(file, _)| repo.path_from_here(file))
            .collect())
    }
}

impl Source {
    pub fn snapshot(&self) -> Result<&Snapshot, store::Error> {
        match self {
            Self::File(database, _) => database.snapshot(),
            Self::Fixed(snapshot) => Ok(snapshot),
        }
    }

    /// At least those of the sorted `ids` that exist.
    pub fn select(&self, ids: &[Id]) -> Result<Snapshot, store::Error> {
        match self {
            Self::File(database, _) => database.select(ids),
            Self::Fixed(snapshot) => Ok(snapshot.clone()),
        }
    }

    pub fn narrow(&self, predicate: &Predicate) -> Result<Narrowed, store::Error> {
        match self {
            Self::File(database, path) => Narrowed::of(database, path, predicate),
            Self::Fixed(snapshot) => Ok(Narrowed::by_scanning(snapshot.clone(), predicate)),
        }
    }

    /// To be called after reading: fails if the file was cut meanwhile.
    pub fn confirm(&self) -> Result<(), store::Error> {
        if let Self::File(database, _) = self {
            database.confirm()
        } else {
            Ok(())
        }
    }
}
