//! What a repository has to say about a write: where it may go, how the table is encoded, and when git is in the way.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::activity::{TableInRefusedRepo, watch};
use super::attributes::kind_of;
use super::sparse::schema_elsewhere;
use super::{Error, Table};
use crate::git::config::parse_count;
use crate::git::{Config, Location, Repo, git_from_here, nearest_existing, path_below};
use crate::model::split_table_of;
use crate::store::Settings;
use crate::support::hashed::hash;
use crate::support::{FileContext, folder_of, without_dots};
use crate::{git, schema, store};

/// The settings for writing the table that the user called `table`.
pub fn write_settings(repo: &Repo, table: &Path) -> Result<Settings, Error> {
    fill_in(repo, store_settings(&repo.config)?, table)
}

fn fill_in(repo: &Repo, settings: Settings, table: &Path) -> Result<Settings, Error> {
    let file = store::follow_links(table);
    Ok(Settings {
        git: watch(repo, &file),
        encoding: repo.encoding_of(&file)?,
        schema_elsewhere: if schema::path_of(table).exists() {
            None
        } else {
            schema_elsewhere(repo, table)?
        },
        queue_name: queue_name(repo, &file)?,
        ..settings
    })
}

/// The writers of a plain table queue in the git folder, so that the repository needs no ignore rule. A hook that
/// compacts one part queues with the writers of its table.
fn queue_name(repo: &Repo, table: &Path) -> Result<Option<PathBuf>, Error> {
    if let Some(split) = split_table_of(table) {
        return Ok(Some(split.into()));
    }
    if kind_of(repo, table)?.is_dotsv() {
        return Ok(None);
    }
    let number = hash(repo.path_in_repo(table)?.as_os_str().as_encoded_bytes());
    Ok(Some(repo.location.git_dir.join(format!("tsdb-queue-{number:016x}"))))
}

/// The settings for a write through the library. It keeps out of git's way too, but ignores our keys in git config.
pub fn library_settings(table: &Path) -> Result<Settings, Error> {
    Table::require_dotsv(table)?;
    Table::refuse_part(table)?;
    match Repo::containing(folder_of(&store::follow_links(table)))? {
        Some(repo) => fill_in(&repo, Settings::default(), table),
        None => Ok(settings_without_repository(Settings::default(), table)),
    }
}

/// Opens a table for the library. A repository that git refuses is no reason not to read it.
pub fn open_for_library(table: &Path) -> Result<store::Database, store::Error> {
    if table.is_dir()
        && let Ok(Some(location)) = Location::of(folder_of(&store::follow_links(table)))
    {
        return store::Database::open_beside_git(table, None, &location.git_dir);
    }
    store::Database::open(table)
}

/// `settings` for a table that is in no repository, or in one that git refuses. Nothing in such a one is obeyed, but a
/// write still keeps out of the way of a checkout there.
pub fn settings_without_repository(settings: Settings, table: &Path) -> Settings {
    let file = store::follow_links(table);
    if let Err(git::Error::Refused(_)) = Location::of(folder_of(&file))
        && let Some(top) = top_above(&file)
        && let Some(path) = std::path::absolute(&file).ok().and_then(|file| path_below(&top, &file))
    {
        return Settings {
            git: Some(Arc::new(TableInRefusedRepo { top, path })),
            ..settings
        };
    }
    settings
}

/// Refuses a path that goes through a symbolic link which came with a repository and leads out of its work tree.
/// Links that the user made, and git doesn't track, are followed.
pub fn ensure_safe_to_write(path: &Path) -> Result<(), Error> {
    let Walk { links, end } = Walk::along(path);
    for link in links {
        let end = without_dots(&std::path::absolute(&end).context("find", path)?);
        match Location::of(folder_of(&link)) {
            Ok(Some(location)) => {
                let repo = Repo::at(location);
                if repo.work_dir().is_ok_and(|top| !is_in_work_tree(&end, top)) && repo.tracks(&link) {
                    return Err(Error::LinkLeadsOut(link));
                }
            }
            Ok(None) => {}
            // Git won't tell which links it tracks, so each may have come with the repository.
            Err(git::Error::Refused(_)) if !stays_in_its_work_tree(&link, &end) => {
                return Err(Error::UntrustedLink(link));
            }
            Err(_) => {}
        }
    }
    Ok(())
}

fn is_in_work_tree(path: &Path, top: &Path) -> bool {
    path.strip_prefix(top)
        .is_ok_and(|inside| !inside.iter().any(|part| part.eq_ignore_ascii_case(".git")))
}

fn stays_in_its_work_tree(link: &Path, end: &Path) -> bool {
    top_above(link).is_some_and(|top| is_in_work_tree(end, &top))
}

/// The nearest folder above `path` that has a `.git`.
fn top_above(path: &Path) -> Option<PathBuf> {
    let folder = nearest_existing(folder_of(path))?;
    Some(folder.ancestors().find(|above| above.join(".git").exists())?.into())
}

/// A path, followed part by part as the system follows it.
struct Walk {
    /// The symbolic links on the way.
    links: Vec<PathBuf>,
    /// Where it ends. No part of this is a link.
    end: PathBuf,
}

impl Walk {
    fn along(path: &Path) -> Self {
        const MOST_LINKS: usize = 40;
        let mut walk = Self {
            links: Vec::new(),
            end: PathBuf::new(),
        };
        let mut parts_left: Vec<PathBuf> = path.iter().rev().map(PathBuf::from).collect();
        while let Some(part) = parts_left.pop() {
            let next = walk.end.join(part);
            match next.read_link() {
                Ok(target) if walk.links.len() < MOST_LINKS => {
                    parts_left.extend(target.iter().rev().map(PathBuf::from));
                    walk.links.push(next);
                }
                _ => walk.end = next,
            }
        }
        walk
    }
}

/// Whether the repository asks for our merge driver in or above `folder`, while this clone doesn't have it.
pub fn lacks_driver(repo: &Repo, folder: &Path) -> bool {
    repo.config.get("merge.tsdb.driver").is_none() && repo.attribute_files_mention(folder, &["merge=tsdb"])
}

/// The command that sets this repository up, as it must be typed in the current folder.
pub fn install_command(repo: &Repo) -> String {
    let is_current = Repo::current().is_ok_and(|current| current.location.git_dir == repo.location.git_dir);
    match repo.work_dir() {
        Ok(top) if !is_current => format!("{} tsdb install", git_from_here(top)),
        _ => "git tsdb install".into(),
    }
}

/// `tsdb.compactThreshold` and `tsdb.staleAfter`.
pub fn store_settings(config: &Config) -> Result<Settings, Error> {
    let mut settings = Settings::default();
    if let Some(count) = config.parsed("tsdb.compactThreshold", "a number of actions", parse_count)? {
        settings.compact_threshold = count;
    }
    if let Some(time) = config.parsed("tsdb.staleAfter", "a number of seconds, at least 1", parse_seconds)? {
        settings.stale_after = time;
    }
    Ok(settings)
}

fn parse_seconds(text: &str) -> Option<Duration> {
    match parse_count(text.trim_end_matches('s'))? {
        0 => None,
        seconds => Some(Duration::from_secs(seconds as u64)),
    }
}
