//! Git config, as `git config --list` gives it. It is read when the first key is asked for.

mod files;
mod setting;

pub(super) use files::user_file;

use std::path::Path;
use std::sync::OnceLock;

use bstr::ByteSlice;

use self::setting::{Setting, canonical};
use super::process::parse_boolean;
use super::{Error, Git, Location, items};

/// The config that holds in one repository, or outside any.
#[derive(Clone)]
pub struct Config {
    repository: Option<Location>,
    /// What its files show without git. `None` if they show nothing for sure.
    reading: OnceLock<Option<files::ParsedConfig>>,
    /// What git lists, in the order read, so the last of a key counts.
    listed: OnceLock<Vec<Setting>>,
}

fn list(command: Git) -> Vec<Setting> {
    // If the config is broken, the next git command that we run says so.
    let Ok(out) = command.run() else {
        return Vec::new();
    };
    let mut settings = Vec::new();
    for item in items(&out) {
        // A key without "=" is git's short way to write true.
        let (key, value) = item.split_once_str("\n").unwrap_or((item, b"true"));
        settings.push(Setting {
            key: key.to_str_lossy().into(),
            value: value.to_str_lossy().into(),
        });
    }
    settings
}

/// A count as git reads it, with `k`, `m` or `g` for powers of 1024.
pub fn parse_count(text: &str) -> Option<usize> {
    let text = text.to_ascii_lowercase();
    for (suffix, unit) in [('k', 1_usize << 10), ('m', 1 << 20), ('g', 1 << 30)] {
        if let Some(number) = text.strip_suffix(suffix) {
            return unit.checked_mul(number.parse().ok()?);
        }
    }
    text.parse().ok()
}

impl Config {
    /// The config that holds outside any repository.
    pub fn global() -> Self {
        Self {
            repository: None,
            reading: OnceLock::new(),
            listed: OnceLock::new(),
        }
    }

    /// The config that holds in `repository`.
    pub(super) fn of(repository: &Location) -> Self {
        Self {
            repository: Some(repository.clone()),
            ..Self::global()
        }
    }

    /// What `command`, a `git config --list -z`, prints.
    pub fn listed(command: Git) -> Self {
        Self {
            repository: None,
            reading: None.into(),
            listed: list(command).into(),
        }
    }

    /// Settings that are right for the keys that are `wanted`. Git is only asked if the files leave a doubt about one.
    fn settings(&self, wanted: impl Fn(&str) -> bool) -> &[Setting] {
        match self.reading.get_or_init(|| files::read(self.repository.as_ref())) {
            Some(reading) if !reading.unsure_keys.iter().any(|key| wanted(key)) => &reading.settings,
            _ => self.listed.get_or_init(|| self.ask_git()),
        }
    }

    fn ask_git(&self) -> Vec<Setting> {
        const LIST: [&str; 3] = ["config", "--list", "-z"];
        list(match &self.repository {
            Some(repository) => repository.git(LIST),
            // Git takes a folder that isn't one for "no repository", and then doesn't search.
            None => Git::new(Path::new("."), LIST).in_repository(Path::new("/dev/null"), None),
        })
    }

    /// The last value of `key`.
    pub fn get(&self, key: &str) -> Option<&str> {
        let key = canonical(key);
        let settings = self.settings(|other| other == key);
        let setting = settings.iter().rfind(|setting| setting.key == key)?;
        Some(&setting.value)
    }

    /// The value of `key`, if it is one of git's words for true or false.
    pub fn boolean(&self, key: &str) -> Option<bool> {
        parse_boolean(self.get(key)?)
    }

    /// Whether any key starts with `section` and a dot.
    pub fn has_section(&self, section: &str) -> bool {
        let prefix = canonical(&format!("{section}."));
        let is_in_section = |key: &str| key.starts_with(&prefix);
        let settings = self.settings(is_in_section);
        settings.iter().any(|setting| is_in_section(&setting.key))
    }

    /// Like [`Self::has_section`], but in doubt it says yes, and doesn't ask git.
    pub fn may_have_section(&self, section: &str) -> bool {
        let prefix = canonical(&format!("{section}."));
        let reading = self.reading.get_or_init(|| files::read(self.repository.as_ref()));
        let mut unsure_keys = reading.iter().flat_map(|reading| &reading.unsure_keys);
        unsure_keys.any(|key| key.starts_with(&prefix)) || self.has_section(section)
    }

    /// The value of `key` as `parse` reads it. `expected` says what it must be, for the error.
    pub fn parsed<T>(
        &self,
        key: &'static str,
        expected: &'static str,
        parse: fn(&str) -> Option<T>,
    ) -> Result<Option<T>, Error> {
        let Some(value) = self.get(key) else {
            return Ok(None);
        };
        match parse(value) {
            Some(parsed) => Ok(Some(parsed)),
            None => Err(Error::BadConfig {
                key,
                value: value.into(),
                expected,
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_take_gits_suffixes() {
        let counts = ["7", "2k", "3M", "1g", "k", "-1"].map(parse_count);
        assert_eq!(
            counts,
            [Some(7), Some(2048), Some(3_145_728), Some(1_073_741_824), None, None]
        );
    }

    #[test]
    fn only_a_subsection_keeps_its_case() {
        assert_eq!(canonical("Filter.Git.Crypt.Clean"), "filter.Git.Crypt.clean");
        assert_eq!(canonical("TSDB.staleAfter"), "tsdb.staleafter");
    }

    #[test]
    fn booleans_are_gits() {
        let values = ["Yes", "on", "2", "OFF", "0", "", "auto"].map(parse_boolean);
        assert_eq!(
            values,
            [
                Some(true),
                Some(true),
                Some(true),
                Some(false),
                Some(false),
                Some(false),
                None
            ]
        );
    }
}
