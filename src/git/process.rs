//! Runs git's own plumbing. No shell is involved, and paths are never read as options or patterns.

use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use super::{Error, ObjectId};
use crate::support::bytes::Bytes;
use crate::support::{FileContext, os, show};

/// Variables that would change the meaning of our pathspecs, or of `git config`.
const MISLEADING_VARIABLES: [&str; 5] = [
    "GIT_LITERAL_PATHSPECS",
    "GIT_GLOB_PATHSPECS",
    "GIT_NOGLOB_PATHSPECS",
    "GIT_ICASE_PATHSPECS",
    "GIT_CONFIG",
];

/// A git command that has not been started yet.
pub struct Git {
    command: Command,
    /// The subcommand, for errors.
    name: String,
}

impl Git {
    /// A command that runs in `folder`. Where there is a repository, use `Repo::git`, which picks the folder.
    pub fn new<'a>(folder: &Path, args: impl IntoIterator<Item = &'a str>) -> Self {
        let args: Vec<_> = args.into_iter().collect();
        let mut command = Command::new("git");
        command.current_dir(folder).args(&args);
        for variable in MISLEADING_VARIABLES {
            command.env_remove(variable);
        }
        Self {
            command,
            name: args.first().copied().unwrap_or_default().into(),
        }
    }

    /// Adds arguments.
    pub fn args(mut self, args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        self.command.args(args);
        self
    }

    /// Ends the arguments with these paths, taken literally.
    pub fn paths(mut self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        self.command.arg("--");
        for path in paths {
            let mut literal = OsString::from(":(literal)");
            literal.push(os::os_string(&os::git_bytes(path.as_ref())));
            self.command.arg(literal);
        }
        self
    }

    /// Names the repository, so that git doesn't search for one.
    pub fn in_repository(mut self, git_dir: &Path, work_dir: Option<&Path>) -> Self {
        self.command.env("GIT_DIR", git_dir);
        match work_dir {
            Some(top) => self.command.env("GIT_WORK_TREE", top),
            None => self.command.env_remove("GIT_WORK_TREE"),
        };
        self
    }

    /// Makes git search for the repository, whichever one the environment names.
    pub(super) fn without_repository_variables(mut self) -> Self {
        self.command.env_remove("GIT_DIR").env_remove("GIT_WORK_TREE");
        self
    }

    /// Makes git use the repository's own index, whichever one the environment names.
    pub(super) fn without_index_variable(mut self) -> Self {
        self.command.env_remove("GIT_INDEX_FILE");
        self
    }

    /// Makes the command use this index file in place of the repository's.
    pub fn with_index(mut self, index: &Path) -> Self {
        self.command.env("GIT_INDEX_FILE", index);
        self
    }

    /// Like [`Self::with_index`], for an index that is thrown away, and so must leave nothing in the repository.
    pub(super) fn with_scratch_index(self, index: &Path) -> Self {
        const SETTINGS: &str =
            "'core.splitIndex=false' 'core.sparseCheckout=false' 'core.fsmonitor=false' 'core.hooksPath=/dev/null'";
        self.with_settings(SETTINGS).with_index(index)
    }

    /// For `update-index --index-info`. If the last entry of a sparse index stands for a whole folder, git would put a file
    /// of that folder beside it, and the next commit would have the folder twice.
    pub fn with_full_index(self) -> Self {
        self.with_settings("'index.sparse=false'")
    }

    /// Like `git -c`. Each of `settings` is in single quotes. A second call replaces those of the first.
    fn with_settings(mut self, settings: &str) -> Self {
        const VARIABLE: &str = "GIT_CONFIG_PARAMETERS";
        let mut all = std::env::var_os(VARIABLE).unwrap_or_default();
        if !all.is_empty() {
            all.push(" ");
        }
        all.push(settings);
        self.command.env(VARIABLE, all);
        self
    }

    /// Runs the command, and gives its output.
    pub fn run(self) -> Result<Bytes, Error> {
        self.feed(b"")
    }

    /// Runs the command, and gives its output without the last line feed.
    pub fn line(self) -> Result<Vec<u8>, Error> {
        let out = self.run()?;
        Ok(out.strip_suffix(b"\n").unwrap_or(&out).to_vec())
    }

    /// Runs the command with this input, and gives its output.
    pub fn feed(self, input: &[u8]) -> Result<Bytes, Error> {
        self.start()?.feed(input)
    }

    /// Like [`Self::feed`], for a command that prints one object id.
    pub(super) fn feed_for_id(self, input: &[u8]) -> Result<ObjectId, Error> {
        let command = self.name.clone();
        let out = self.feed(input)?;
        ObjectId::from_hex(out.trim_ascii()).map_err(|error| Error::Git {
            command,
            message: error.to_string(),
        })
    }

    /// Lets git get ready while we work out its input.
    pub fn start(mut self) -> Result<Running, Error> {
        self.command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        Ok(Running {
            child: self.command.spawn().context("run", "git")?,
            name: self.name,
        })
    }
}

/// A git command that has been started, and waits for its input.
pub struct Running {
    child: Child,
    name: String,
}

impl Running {
    /// Gives the command this input, waits for its end, and gives its output.
    pub fn feed(self, input: &[u8]) -> Result<Bytes, Error> {
        let Self { mut child, name } = self;
        let stdin = child.stdin.take();
        let stdout = child.stdout.take();
        // Each pipe has its own thread, because git stops when any of them is full.
        let (out, ended) = std::thread::scope(|scope| {
            if let Some(mut stdin) = stdin
                && !input.is_empty()
            {
                // If git stops reading, its exit status tells why.
                scope.spawn(move || stdin.write_all(input));
            }
            let ended = scope.spawn(|| child.wait_with_output());
            (stdout.map_or(Ok(Vec::new().into()), Bytes::of_stream), ended.join())
        });
        let out = out.spilling()?;
        let ended = ended
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            .context("run", "git")?;
        if ended.status.success() {
            return Ok(out);
        }
        Err(Error::Git {
            command: name,
            message: show::printable_lines(ended.stderr.trim_ascii()).into_owned(),
        })
    }
}

/// The items of output that was asked for with `-z`.
pub fn items(out: &[u8]) -> impl Iterator<Item = &[u8]> {
    out.strip_suffix(b"\0")
        .into_iter()
        .flat_map(|out| out.split(|&byte| byte == 0))
}

/// Paths as input for a command that was given `-z`.
pub fn nul_terminated<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Vec<u8> {
    let mut input = Vec::new();
    for path in paths {
        input.extend_from_slice(&os::git_bytes(path));
        input.push(0);
    }
    input
}

/// What git makes of `text` where it expects true or false.
pub(super) fn parse_boolean(text: &str) -> Option<bool> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "yes" | "on" => Some(true),
        "false" | "no" | "off" | "" => Some(false),
        number => number.parse::<i64>().ok().map(|number| number != 0),
    }
}

/// Whether one of git's variables is set to true.
pub(super) fn is_true_in_environment(name: &str) -> bool {
    std::env::var(name).is_ok_and(|value| parse_boolean(&value) == Some(true))
}
