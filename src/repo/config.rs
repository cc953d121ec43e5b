//! Git config, flattened to keys and values.

use std::path::Path;
use std::time::Duration;

use bstr::ByteSlice;

use super::Error;
use super::git::{Git, items};
use crate::merge::Side;
use crate::store::Settings;

/// In the order read, so the last of a key counts.
#[derive(Clone, Default)]
pub struct Config(Vec<(String, String)>);

impl Config {
    /// The config that holds outside any repository.
    pub fn global() -> Self {
        let here = Path::new(".");
        gix::config(None, &Default::default()).map_or_else(|_| Self::from_git(here), |file| Self::of(&file, here))
    }

    pub(super) fn of(file: &gix::config::File, folder: &Path) -> Self {
        // This is how `git -c key=value` reaches us, and gix doesn't read it.
        if std::env::var_os("GIT_CONFIG_PARAMETERS").is_some() {
            return Self::from_git(folder);
        }
        let mut pairs = Vec::new();
        for section in file.sections() {
            let header = section.header();
            let inner = header
                .subsection_name()
                .map_or_else(String::new, |name| format!("{name}."));
            pairs.extend(
                section
                    .body()
                    .into_iter()
                    .map(|(key, value)| (format!("{}.{inner}{key}", header.name()), value.to_string())),
            );
        }
        Self(pairs)
    }

    pub(super) fn from_git(folder: &Path) -> Self {
        Self::listed(Git::new(folder, ["config", "--list", "-z"]))
    }

    pub(super) fn listed(command: Git) -> Self {
        let pair = |item: &[u8]| {
            let (key, value) = item.split_once_str("\n").unwrap_or((item, b""));
            (key.to_str_lossy().into_owned(), value.to_str_lossy().into_owned())
        };
        Self(
            command
                .run()
                .map(|out| items(&out).map(pair).collect())
                .unwrap_or_default(),
        )
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.0
            .iter()
            .rfind(|(known, _)| known.eq_ignore_ascii_case(key))
            .map(|(_, value)| value.as_str())
    }

    /// Whether any key starts with `section` and a dot.
    pub fn has_section(&self, section: &str) -> bool {
        let prefix = format!("{section}.");
        self.0.iter().any(|(key, _)| {
            key.get(..prefix.len())
                .is_some_and(|start| start.eq_ignore_ascii_case(&prefix))
        })
    }

    fn parsed<T>(
        &self,
        key: &'static str,
        expected: &'static str,
        parse: fn(&str) -> Option<T>,
    ) -> Result<Option<T>, Error> {
        self.get(key)
            .map(|value| {
                parse(value).ok_or_else(|| Error::BadConfig {
                    key,
                    value: value.into(),
                    expected,
                })
            })
            .transpose()
    }

    pub fn store_settings(&self) -> Result<Settings, Error> {
        let default = Settings::default();
        let threshold = self.parsed("tsdb.compactThreshold", "a number of actions", |value| {
            value.parse().ok()
        })?;
        let stale = self.parsed("tsdb.staleAfter", "a number of seconds, at least 1", |value| {
            value
                .trim_end_matches('s')
                .parse()
                .ok()
                .filter(|seconds| *seconds > 0)
                .map(Duration::from_secs)
        })?;
        Ok(Settings {
            compact_threshold: threshold.unwrap_or(default.compact_threshold),
            stale_after: stale.unwrap_or(default.stale_after),
            ..default
        })
    }

    pub fn favor(&self) -> Result<Option<Side>, Error> {
        let side = self.parsed("tsdb.favor", "ours or theirs, or unset it", |value| match value {
            "ours" => Some(Some(Side::Ours)),
            "theirs" => Some(Some(Side::Theirs)),
            _ => value.is_empty().then_some(None),
        });
        side.map(Option::flatten)
    }
}
