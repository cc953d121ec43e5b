//! Whether to use colour and a pager. The rules, the variables and the config keys are git's.

use std::path::Path;
use std::process::{Child, Stdio};
use std::sync::OnceLock;

use crate::git::{Config, Repo};
use crate::support::os;

/// The git command whose settings a command of ours follows, such as `pager.log` and `color.diff` for our `log`.
#[derive(Clone, Copy, PartialEq)]
pub enum Like {
    Diff,
    Show,
    Log,
    Blame,
    Status,
    /// Only `core.pager` and `color.ui` count.
    Nothing,
}

impl Like {
    fn pager_key(self) -> Option<&'static str> {
        match self {
            Self::Diff => Some("pager.diff"),
            Self::Show => Some("pager.show"),
            Self::Log => Some("pager.log"),
            Self::Blame => Some("pager.blame"),
            Self::Status => Some("pager.status"),
            Self::Nothing => None,
        }
    }

    fn colour_key(self) -> &'static str {
        match self {
            Self::Diff | Self::Show | Self::Log => "color.diff",
            Self::Status => "color.status",
            Self::Blame | Self::Nothing => "color.ui",
        }
    }
}

/// Where output goes.
#[derive(Clone, Copy, PartialEq)]
pub enum Viewer {
    Terminal,
    Pager,
    /// A pipe or a file.
    Program,
}

/// The git config that holds in the current folder.
fn config() -> &'static Config {
    static CONFIG: OnceLock<Config> = OnceLock::new();
    CONFIG.get_or_init(|| match Repo::containing(Path::new(".")) {
        Ok(Some(repo)) => repo.config,
        _ => Config::global(),
    })
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok()
}

/// Whether text for people gets colour.
pub fn wants_colour(like: Like, viewer: Viewer) -> bool {
    if variable("NO_COLOR").is_some_and(|value| !value.is_empty()) {
        return false;
    }
    let config = config();
    let key = if config.get(like.colour_key()).is_some() {
        like.colour_key()
    } else {
        "color.ui"
    };
    let setting = config.get(key).unwrap_or("auto");
    if setting.eq_ignore_ascii_case("always") {
        return true;
    }
    if setting.eq_ignore_ascii_case("never") || config.boolean(key) == Some(false) {
        return false;
    }
    let shows_colour = match viewer {
        Viewer::Terminal => true,
        Viewer::Pager => config.boolean("color.pager") != Some(false),
        Viewer::Program => false,
    };
    shows_colour && variable("TERM").is_some_and(|terminal| terminal != "dumb")
}

/// Starts the user's pager, unless they have turned it off.
pub fn start_pager(like: Like) -> Option<Child> {
    // A machine without less gets no paging, not no output.
    const DEFAULT: &str = "if command -v less >/dev/null; then less; else cat; fi";
    let config = config();
    let mut configured = config.get("core.pager");
    if let Some(key) = like.pager_key() {
        match config.boolean(key) {
            Some(false) => return None,
            Some(true) => {}
            None => configured = config.get(key).or(configured),
        }
    }
    let script = variable("GIT_PAGER")
        .or(configured.map(String::from))
        .or(variable("PAGER"))
        .unwrap_or(DEFAULT.into());
    if script.is_empty() || script == "cat" {
        return None;
    }
    let mut pager = os::shell(&script);
    for (name, default) in [("LESS", "FRX"), ("LV", "-c")] {
        pager.env(name, variable(name).unwrap_or(default.into()));
    }
    pager.stdin(Stdio::piped()).spawn().ok()
}
