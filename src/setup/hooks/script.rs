//! The text of our hook scripts, and how to tell whose a script in the hooks folder is.

use std::fs::File;
use std::io::Read;
use std::path::Path;

const SIGNATURE: &str = "# Written by `git tsdb install`";

/// A hook that we install, or once did.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Hook {
    /// Check the staged tables and compact them
    PreCommit,
    /// Check the tables that a merge is about to commit
    PreMergeCommit,
    /// Check the tables that a rebase, a cherry-pick or a revert is about to commit
    PrepareCommitMsg,
    // `git lfs install` needs the name for itself, so `install` no longer writes this one.
    /// Do nothing; hooks from version 0.1.0 still call this
    PostCommit,
}

impl Hook {
    /// Those that `install` writes.
    pub(super) const NEEDED: [Self; 3] = [Self::PreCommit, Self::PreMergeCommit, Self::PrepareCommitMsg];
    /// Those that a clone may have from us.
    pub(super) const ALL: [Self; 4] = [
        Self::PreCommit,
        Self::PreMergeCommit,
        Self::PrepareCommitMsg,
        Self::PostCommit,
    ];

    /// Git's name for it, which is also its file name.
    pub fn name(self) -> &'static str {
        match self {
            Self::PreCommit => "pre-commit",
            Self::PreMergeCommit => "pre-merge-commit",
            Self::PrepareCommitMsg => "prepare-commit-msg",
            Self::PostCommit => "post-commit",
        }
    }

    /// The script that `install` writes. All start alike, with the part that runs a hook which was there before.
    pub(super) fn script(self) -> String {
        const OWN_PART: &str = "if command -v git-tsdb";
        let mut script = include_str!("../../../hooks/pre-commit").replace("pre-commit", self.name());
        if self == Self::PrepareCommitMsg
            && let Some(start) = script.find(OWN_PART)
        {
            script.replace_range(start.., include_str!("../../../hooks/prepare-commit-msg.tail"));
        }
        script
    }

    fn released_script(self) -> Option<&'static str> {
        match self {
            Self::PreCommit => Some(include_str!("../../../hooks/released/pre-commit")),
            Self::PreMergeCommit => Some(include_str!("../../../hooks/released/pre-merge-commit")),
            Self::PostCommit => Some(include_str!("../../../hooks/released/post-commit")),
            Self::PrepareCommitMsg => None,
        }
    }

    /// Whether a line of this script or configuration, other than a comment, runs our command for the hook.
    pub(super) fn is_called_in(self, text: &str) -> bool {
        let command = format!("tsdb hook {}", self.name());
        text.lines()
            .any(|line| !line.trim_start().starts_with('#') && line.contains(&command))
    }
}

/// Whose script is at a path.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Script {
    Missing,
    /// Ours, as `install` writes it.
    Current,
    /// Ours, as version 0.1.0 wrote it.
    Released,
    /// Ours, with changes that a user has made.
    Edited,
    /// Someone else's.
    Foreign,
}

impl Script {
    /// Reads the file at `path`, which git or a hook manager would run for `hook`.
    pub fn at(path: &Path, hook: Hook) -> Self {
        let text = read_start(path);
        if path.symlink_metadata().is_err() {
            Self::Missing
        } else if text == hook.script() {
            Self::Current
        } else if is_released(&text, hook) {
            Self::Released
        } else if text.contains(SIGNATURE) {
            Self::Edited
        } else {
            Self::Foreign
        }
    }
}

fn is_released(text: &str, hook: Hook) -> bool {
    // For some kept hooks, version 0.1.0 wrote `then <their shell> -c '. "$0.pre-tsdb"' "$0" "$@"` in place of this.
    const CALL: &str = r#""$0.pre-tsdb" "$@""#;
    const SOURCING: &str = r#" -c '. "$0.pre-tsdb"' "$0" "$@""#;
    let Some((before, after)) = hook.released_script().and_then(|script| script.split_once(CALL)) else {
        return false;
    };
    let Some(call) = text.strip_prefix(before).and_then(|rest| rest.strip_suffix(after)) else {
        return false;
    };
    call == CALL
        || call
            .strip_suffix(SOURCING)
            .is_some_and(|shell| !shell.contains(['\n', ';', '&', '|']))
}

/// The start of a file as text, or nothing if it can't be read. A hook may be a large binary.
pub(super) fn read_start(path: &Path) -> String {
    const LONGEST: u64 = 1 << 20;
    let mut start = Vec::new();
    if path.is_file()
        && let Ok(file) = File::open(path)
    {
        let _partly_read = file.take(LONGEST).read_to_end(&mut start);
    }
    String::from_utf8_lossy(&start).into_owned()
}
