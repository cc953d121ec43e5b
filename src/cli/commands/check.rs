use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::cli::out::Out;
use crate::cli::render::json::Object;
use crate::cli::source::Revision;
use crate::cli::{CommandError, Exit, Outcome, message};
use crate::format::LocatedError;
use crate::repo::{self, Repo};
use crate::schema;
use crate::store::{self, Database, Loaded, rules};
use crate::support::text::{self, counted};
use crate::support::{Hint, parallel};

/// Past this many faults, a file is not a damaged database but something else.
const MOST_FAULTS: usize = 100_000;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Jsonl,
    Github,
}

/// Report every fault with its line; exit 1 if there is one
#[derive(clap::Args)]
#[command(after_long_help = "Example:\n  git tsdb check --format github")]
pub struct Args {
    /// The databases, or folders of them [default: every tracked one]
    #[arg(value_name = "DB")]
    dbs: Vec<PathBuf>,
    /// `github` writes annotations for GitHub Actions
    #[arg(long, default_value = "text")]
    format: Format,
    #[command(flatten)]
    revision: Revision,
}

struct Finding {
    line: usize,
    message: String,
    excerpt: String,
    hint: String,
    is_in_schema: bool,
}

impl<P: Hint> From<LocatedError<P>> for Finding {
    fn from(
        LocatedError {
            line, excerpt, problem, ..
        }: LocatedError<P>,
    ) -> Self {
        Self {
            line,
            message: problem.to_string(),
            excerpt,
            hint: problem.hint().unwrap_or_default(),
            is_in_schema: false,
        }
    }
}

impl Args {
    pub fn run(self) -> Outcome {
        let paths = self.revision.named_or_tracked(&self.dbs)?;
        if paths.is_empty() {
            message::warning("no tracked file is a database");
            message::hint("`git tsdb install` marks .dov files as databases, and `git add` tracks them");
        }
        let (mut out, mut faults, mut exit) = (Out::new(), 0, Exit::Success);
        for (path, findings) in paths.iter().zip(parallel::map(&paths, |path| self.check(path))) {
            match findings {
                Ok(findings) => {
                    faults += findings.len();
                    // A reader that has gone away doesn't make the files valid.
                    let written = findings
                        .iter()
                        .try_for_each(|finding| self.write(&mut out, path, finding));
                    exit =
                        exit.max(written.map_or_else(|error| CommandError::from(error).report(), |()| Exit::Success));
                }
                Err(failure) => exit = failure.report(),
            }
        }
        exit = exit.max(out.finish().unwrap_or_else(CommandError::report));
        if exit == Exit::Success {
            message::note(format!(
                "Checked {}: {}.",
                counted(paths.len(), "database"),
                if faults == 0 {
                    "no fault".into()
                } else {
                    counted(faults, "fault")
                }
            ));
        }
        Ok(exit.max(Exit::failure_if(faults > 0)))
    }

    fn check(&self, path: &Path) -> Result<Vec<Finding>, CommandError> {
        let name = text::path(path);
        let database = self.revision.rev.is_none().then(|| Database::open(path)).transpose()?;
        let bytes = match &database {
            Some(database) => Arc::clone(database.bytes()),
            None => Repo::current()?.bytes_at(self.revision.rev.as_deref().unwrap_or_default(), path)?,
        };
        let (loaded, faults) = Loaded::parse_leniently(&name, &bytes, MOST_FAULTS)?;
        if loaded.is_unfinished {
            message::warning(format!(
                "{name} ends in a write that has not finished; it reads as before that write"
            ));
        }
        if faults.len() == MOST_FAULTS {
            message::warning(format!("{name}: stopped after {MOST_FAULTS} faults"));
        }
        if !faults.is_empty() {
            return Ok(faults.into_iter().map(Finding::from).collect());
        }
        let schema = match self.revision.schema(path) {
            Ok(Some(schema)) => schema,
            Ok(None) => return Ok(Vec::new()),
            Err(repo::Error::Store(store::Error::Schema(fault))) => {
                return Ok(vec![Finding {
                    is_in_schema: true,
                    ..Finding::from(*fault)
                }]);
            }
            Err(error) => return Err(error.into()),
        };
        // What a schema names may be any file, so why it can't be read is not repeated here.
        let open = |other: &Path| {
            let source = (self.revision.rev.is_some() || other.is_file()).then(|| self.revision.open(other).ok());
            Ok::<_, CommandError>(source.flatten().and_then(|source| source.snapshot().ok().cloned()))
        };
        let violations = rules::audit(path, &schema, &loaded.snapshot, open, MOST_FAULTS)?;
        Ok(rules::locate(&name, &bytes, violations)?
            .into_iter()
            .map(Finding::from)
            .collect())
    }

    fn write(&self, out: &mut Out, path: &Path, finding: &Finding) -> io::Result<()> {
        let Finding {
            line,
            message,
            excerpt,
            hint,
            is_in_schema,
        } = finding;
        let path = &if *is_in_schema {
            schema::path_of(path)
        } else {
            path.into()
        };
        match self.format {
            Format::Text => writeln!(
                out,
                "{}:{line}: {message}\n  {excerpt}\n  hint: {hint}",
                text::path(path)
            ),
            Format::Jsonl => {
                let finding = Object::new(out)
                    .path(path)?
                    .number("line", *line)?
                    .string("message", message)?;
                finding.string("text", excerpt)?.string("hint", hint)?.end_line()
            }
            Format::Github => {
                let data = |text: &str| text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A");
                // An annotation's path is from the top of the repository.
                let path = Repo::current()
                    .and_then(|repo| repo.path_in_repo(path))
                    .unwrap_or_else(|_| path.into());
                let file = data(&path.to_string_lossy()).replace(':', "%3A").replace(',', "%2C");
                writeln!(
                    out,
                    "::error file={file},line={line}::{}",
                    data(&format!("{message}\nhint: {hint}"))
                )
            }
        }
    }
}
