//! The git config that names our merge drivers, diff driver and merge tool, and for all clones, our hooks.
//!
//! Each configured command is a small shell script from `hooks/`, which still does something useful without the binary.

use std::path::Path;

use super::hooks::in_config;
use crate::git::{Config, Error, Git, Repo};
use crate::support::os;

const SCHEMA_DRIVER: &str = "merge.tsdb_schema.driver";
const TEXTCONV: &str = "diff.tsdb.textconv";
/// What version 0.1.0 set without being asked.
const RELEASED_TEXTCONV: &str = "git-tsdb textconv --";
/// It makes `git diff` fail where the binary is not on `PATH`.
const RELEASED_DIFF_COMMAND: &str = "git-tsdb diff-driver --";

struct Setting {
    key: &'static str,
    value: String,
    /// What version 0.1.0 set instead, which still works.
    released: Option<String>,
}

/// In the order of writing. A name without a driver makes every merge fail, so the driver is first in and last out.
fn settings() -> Vec<Setting> {
    vec![
        Setting {
            key: "merge.tsdb.driver",
            value: one_line(include_str!("../../hooks/merge-driver")),
            released: Some(one_line(include_str!("../../hooks/released/merge-driver"))),
        },
        Setting {
            key: "merge.tsdb.name",
            value: "DOTSV merge by record and field".into(),
            released: None,
        },
        Setting {
            key: SCHEMA_DRIVER,
            value: one_line(include_str!("../../hooks/schema-merge-driver")),
            released: None,
        },
        Setting {
            key: "diff.tsdb.command",
            value: one_line(include_str!("../../hooks/diff-driver")),
            released: Some(RELEASED_DIFF_COMMAND.into()),
        },
        Setting {
            key: "mergetool.tsdb.cmd",
            value: r#"git-tsdb resolve -- "$MERGED""#.into(),
            released: None,
        },
        Setting {
            key: "mergetool.tsdb.trustExitCode",
            value: "true".into(),
            released: None,
        },
    ]
}

fn one_line(script: &str) -> String {
    script.trim_end().replace('\n', " ")
}

fn is_our_textconv(command: &str) -> bool {
    command.contains("tsdb textconv")
}

/// Which config file to change.
#[derive(Clone, Copy)]
pub enum Scope<'a> {
    /// That of one clone.
    Local(&'a Repo),
    /// The user's, which holds for every clone.
    Global,
}

impl Scope<'_> {
    /// Sets the drivers. Our textconv is set if it is wanted, and removed otherwise.
    pub fn configure(self, wants_textconv: bool) -> Result<Vec<String>, Error> {
        let present = self.read();
        let mut changes = Vec::new();
        for setting in settings() {
            changes.extend(self.set(&present, setting.key, &setting.value)?);
        }
        if wants_textconv {
            let command = one_line(include_str!("../../hooks/textconv"));
            changes.extend(self.set(&present, TEXTCONV, &command)?);
            return Ok(changes);
        }
        if let Some(command) = present.get(TEXTCONV)
            && is_our_textconv(command)
        {
            changes.push(self.remove_textconv(command)?);
        }
        // This one would go on spoiling patches in the clone. One that the user has asked for has another value.
        if Self::Global.read().get(TEXTCONV) == Some(RELEASED_TEXTCONV) {
            changes.push(Self::Global.remove_textconv(RELEASED_TEXTCONV)?);
        }
        Ok(changes)
    }

    /// Has git run our hooks from this config.
    pub fn configure_hooks(self) -> Result<Vec<String>, Error> {
        let present = self.read();
        let mut changes = Vec::new();
        for (key, value) in in_config::settings() {
            changes.extend(self.set(&present, &key, &one_line(&value))?);
        }
        Ok(changes)
    }

    /// Removes what [`Self::configure`] and [`Self::configure_hooks`] set.
    pub fn unconfigure(self) -> Result<Vec<String>, Error> {
        let present = self.read();
        let hooks = in_config::settings();
        let mut keys: Vec<&str> = settings().iter().map(|setting| setting.key).collect();
        keys.extend(hooks.iter().map(|(key, _)| key.as_str()));
        if present.get(TEXTCONV).is_some_and(is_our_textconv) {
            keys.push(TEXTCONV);
        }
        let mut changes = Vec::new();
        for key in keys.into_iter().rev() {
            if present.get(key).is_some() {
                self.git_config(["--unset-all", key]).run()?;
                changes.push(format!("unset {key}"));
            }
        }
        Ok(changes)
    }

    fn set(self, present: &Config, key: &str, value: &str) -> Result<Option<String>, Error> {
        let verb = match present.get(key) {
            Some(old) if old == value => return Ok(None),
            Some(_) => "updated",
            None => "set",
        };
        self.git_config(["--replace-all", key, value]).run()?;
        Ok(Some(format!("{verb} {key}")))
    }

    fn remove_textconv(self, command: &str) -> Result<String, Error> {
        self.git_config(["--fixed-value", "--unset-all", TEXTCONV, command])
            .run()?;
        let place = match self {
            Self::Local(_) => "this clone's",
            Self::Global => "your global",
        };
        Ok(format!(
            "removed {TEXTCONV} from {place} config, because it spoils the patches that other tools save"
        ))
    }

    fn read(self) -> Config {
        Config::listed(self.git_config(["--list", "-z"]))
    }

    fn git_config<'a>(self, args: impl IntoIterator<Item = &'a str>) -> Git {
        match self {
            Self::Local(repo) => repo.git(["config", "--local"]).args(args),
            Self::Global => Git::new(Path::new("."), ["config", "--global"]).args(args),
        }
    }
}

/// How the config that holds in a clone compares with what `install` sets.
pub struct DriverState {
    /// The keys that are missing, or have a value that no version of ours has set.
    pub wrong_keys: Vec<&'static str>,
    /// Git merges schemas by line, as with the set-up of version 0.1.0.
    pub lacks_schema_driver: bool,
    /// `git diff` fails where the binary is not on `PATH`.
    pub lacks_diff_fallback: bool,
    /// Our textconv is in force.
    pub has_textconv: bool,
    /// The user has asked for it for all clones, so only `install --global` removes it.
    pub has_global_textconv: bool,
}

impl DriverState {
    /// Looks at the config from all of git's files.
    pub fn of(repo: &Repo) -> Self {
        let lacks_schema_driver = repo.config.get(SCHEMA_DRIVER).is_none();
        let mut wrong_keys = Vec::new();
        for setting in settings() {
            let is_right = repo
                .config
                .get(setting.key)
                .is_some_and(|value| value == setting.value || Some(value) == setting.released.as_deref());
            let is_optional = setting.key == SCHEMA_DRIVER && lacks_schema_driver;
            if !is_right && !is_optional {
                wrong_keys.push(setting.key);
            }
        }
        Self {
            wrong_keys,
            lacks_schema_driver,
            lacks_diff_fallback: repo.config.get("diff.tsdb.command") == Some(RELEASED_DIFF_COMMAND),
            has_textconv: repo.config.get(TEXTCONV).is_some_and(is_our_textconv),
            has_global_textconv: Scope::Global
                .read()
                .get(TEXTCONV)
                .is_some_and(|command| is_our_textconv(command) && command != RELEASED_TEXTCONV),
        }
    }
}

/// Whether git can find the binary.
pub fn is_on_path() -> bool {
    os::places_on_path("git-tsdb")
        .iter()
        .any(|place| os::is_executable(place))
}
