//! Runs git's own plumbing. No shell is involved, and paths are never read as options or patterns.

use std::ffi::OsStr;
use std::io::Write;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use super::{Error, ObjectId};
use crate::support::bytes::Bytes;
use crate::support::{FileContext, text};

pub(super) struct Git {
    command: Command,
    name: String,
}

impl Git {
    pub fn new<'a>(folder: &Path, args: impl IntoIterator<Item = &'a str>) -> Self {
        let args: Vec<_> = args.into_iter().collect();
        let mut command = Command::new("git");
        command.current_dir(folder).args(&args);
        for variable in [
            "GIT_LITERAL_PATHSPECS",
            "GIT_GLOB_PATHSPECS",
            "GIT_NOGLOB_PATHSPECS",
            "GIT_ICASE_PATHSPECS",
        ] {
            command.env_remove(variable);
        }
        // These may be relative to the folder that we were started in.
        for variable in ["GIT_DIR", "GIT_WORK_TREE"] {
            if let Some(path) = std::env::var_os(variable).and_then(|path| std::path::absolute(path).ok()) {
                command.env(variable, path);
            }
        }
        Self {
            command,
            name: args.first().copied().unwrap_or_default().into(),
        }
    }

    pub fn args(mut self, args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        self.command.args(args);
        self
    }

    /// Ends the arguments with these paths, taken literally.
    pub fn paths(self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let literal = |path: &Path| {
            [OsStr::new(":(literal)"), path.as_os_str()]
                .into_iter()
                .collect::<std::ffi::OsString>()
        };
        self.args(["--"])
            .args(paths.into_iter().map(|path| literal(path.as_ref())))
    }

    /// Makes the command use this index file in place of the repository's.
    pub fn with_index(mut self, index: &Path) -> Self {
        self.command.env("GIT_INDEX_FILE", index);
        self
    }

    /// Like [`Self::with_index`], for an index that is thrown away, and so must leave nothing in the repository.
    pub fn with_scratch_index(self, index: &Path) -> Self {
        let mut this = self.with_index(index);
        let mut settings = std::env::var_os("GIT_CONFIG_PARAMETERS").unwrap_or_default();
        settings.push(if settings.is_empty() { "" } else { " " });
        settings.push(
            "'core.splitIndex=false' 'core.sparseCheckout=false' 'core.fsmonitor=false' 'core.hooksPath=/dev/null'",
        );
        this.command.env("GIT_CONFIG_PARAMETERS", settings);
        this
    }

    /// Feeds a command that prints one object id.
    pub fn feed_for_id(self, input: &[u8]) -> Result<ObjectId, Error> {
        let command = self.name.clone();
        let out = self.feed(input)?;
        ObjectId::from_hex(out.trim_ascii()).map_err(|error| Error::Git {
            command,
            message: error.to_string(),
        })
    }

    pub fn run(self) -> Result<Bytes, Error> {
        self.feed(b"")
    }

    /// The output without its last line feed.
    pub fn line(self) -> Result<Vec<u8>, Error> {
        self.run().map(|out| out.strip_suffix(b"\n").unwrap_or(&out).to_vec())
    }

    pub fn feed(self, input: &[u8]) -> Result<Bytes, Error> {
        self.start()?.feed(input)
    }

    /// Lets git get ready while we work out its input.
    pub fn start(mut self) -> Result<Running, Error> {
        let pipes = self
            .command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        Ok(Running {
            child: pipes.spawn().context("run", "git")?,
            name: self.name,
        })
    }
}

pub(super) struct Running {
    child: Child,
    name: String,
}

impl Running {
    pub fn feed(self, input: &[u8]) -> Result<Bytes, Error> {
        let Self { mut child, name } = self;
        let (stdin, stdout) = (child.stdin.take().filter(|_| !input.is_empty()), child.stdout.take());
        let (out, ended) = std::thread::scope(|scope| {
            // If git stops reading, its exit status tells why.
            stdin
                .into_iter()
                .for_each(|mut stdin| drop(scope.spawn(move || stdin.write_all(input))));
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
            message: text::printable_lines(ended.stderr.trim_ascii()).into_owned(),
        })
    }
}

/// The items of output that was asked for with `-z`.
pub(super) fn items(out: &[u8]) -> impl Iterator<Item = &[u8]> {
    out.strip_suffix(b"\0")
        .into_iter()
        .flat_map(|out| out.split(|&byte| byte == 0))
}

/// Paths as input for a command that was given `-z`.
pub(super) fn nul_terminated<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Vec<u8> {
    let mut input = Vec::new();
    for path in paths {
        input.extend_from_slice(path.as_os_str().as_encoded_bytes());
        input.push(0);
    }
    input
}
