//! `git tsdb check`: reports every error in tables and their schemas, with its line.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::cli::out::Out;
use crate::cli::render::json::Object;
use crate::cli::source::Revision;
use crate::cli::{CommandError, Exit, Outcome, message, table_names};
use crate::git::Repo;
use crate::ops::check::{Baseline, Checker, Finding, Report};
use crate::schema::is_schema_path;
use crate::support::show::{self, counted};
use crate::syntax::Warning;
use crate::table;

#[derive(Clone, Copy, clap::ValueEnum)]
enum ReportFormat {
    #[value(alias = "table")]
    Text,
    Jsonl,
    Github,
}

/// Report every error in tables, with its line; exit 1 if there is one
#[derive(clap::Args)]
#[command(after_long_help = "It needs no set-up, so it suits CI.

Examples:
  git tsdb check
  git tsdb check --against origin/main --format github")]
pub struct Args {
    /// The tables, or folders of them [default: every tracked one]
    #[arg(value_parser = table_names::parser(), value_name = "DB")]
    dbs: Vec<PathBuf>,
    /// `github` writes annotations for GitHub Actions
    #[arg(long, default_value = "text")]
    format: ReportFormat,
    /// Only the errors that this commit doesn't have
    #[arg(long, value_name = "COMMIT")]
    against: Option<String>,
    #[command(flatten)]
    revision: Revision,
}

/// The reports on all tables, as they come in.
struct Total {
    findings: Vec<Finding>,
    /// How many errors were let through, because the commit of `--against` has them too.
    old_count: usize,
    /// It is a failure if a table could not be checked at all.
    exit: Exit,
}

impl Total {
    fn add(&mut self, report: Result<Report, table::Error>) {
        match report {
            Ok(report) => {
                warn(&report.warnings);
                self.old_count += report.old_count;
                self.findings.extend(report.findings);
            }
            Err(error) => self.exit = CommandError::from(error).report(),
        }
    }

    fn summary(&self) -> String {
        let noun = if self.old_count > 0 { "new error" } else { "error" };
        let errors = match self.findings.len() {
            0 => format!("no {noun}"),
            count => counted(count, noun),
        };
        match self.old_count {
            0 => errors,
            count => format!("{errors}, and {}", counted(count, "old one")),
        }
    }
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let checker = Checker {
            revision: self.revision.rev.as_deref(),
        };
        let baseline = match &self.against {
            Some(revision) => Some(Baseline::new(revision, checker)?),
            None => None,
        };
        let paths = self.revision.named_or_all(&self.dbs)?;
        if paths.is_empty() {
            message::warning("no tracked file is a table, so nothing was checked");
            message::hint("name the tables, or add them to git first");
        }
        let mut total = Total {
            findings: Vec::new(),
            old_count: 0,
            exit: Exit::Success,
        };
        let mut reports = checker.check_all(&paths)?;
        let mut orphans = checker.check_orphans(&self.dbs);
        if let Some(baseline) = &baseline {
            baseline.excuse_tables(&paths, &mut reports)?;
            orphans = orphans.and_then(|report| baseline.excuse_orphans(&self.dbs, report));
        }
        for report in reports.into_iter().chain([orphans]) {
            total.add(report);
        }
        // A reader that has gone away is no failure, but doesn't make the files valid.
        let printed = self.print(&total.findings).unwrap_or_else(CommandError::report);
        let exit = total.exit.max(printed);
        if exit == Exit::Success {
            let tables = counted(paths.len(), "table");
            message::note(format!("Checked {tables}: {}.", total.summary()));
        }
        Ok(exit.max(Exit::failure_if(!total.findings.is_empty())))
    }

    fn print(&self, findings: &[Finding]) -> Outcome {
        let repo = match self.format {
            ReportFormat::Github => Repo::containing(Path::new("."))?,
            _ => None,
        };
        let mut out = Out::new();
        for finding in findings {
            let Finding {
                path,
                line,
                message,
                excerpt,
                hint,
                ..
            } = finding;
            match self.format {
                ReportFormat::Text if excerpt.is_empty() && is_schema_path(path) => {
                    writeln!(out, "{}:{line}: {message}\n  hint: {hint}", show::path(path))?;
                }
                ReportFormat::Text => writeln!(
                    out,
                    "{}:{line}: {message}\n  {excerpt}\n  hint: {hint}",
                    show::path(path)
                )?,
                ReportFormat::Jsonl => {
                    let object = Object::new(&mut out)
                        .path(path)?
                        .number("line", *line)?
                        .string("message", message)?;
                    object.string("text", excerpt)?.string("hint", hint)?.end_line()?;
                }
                ReportFormat::Github => write_annotation(&mut out, repo.as_ref(), finding)?,
            }
        }
        out.finish()
    }
}

/// Prints the first warnings, and then each hint once.
fn warn(warnings: &[Warning]) {
    const MOST_SHOWN: usize = 20;
    for warning in warnings.iter().take(MOST_SHOWN) {
        message::warning(&warning.message);
    }
    if warnings.len() > MOST_SHOWN {
        message::note(format!(
            "… and {}",
            counted(warnings.len() - MOST_SHOWN, "more warning")
        ));
    }
    for hint in BTreeSet::from_iter(warnings.iter().flat_map(|warning| &warning.hint)) {
        message::hint(hint);
    }
}

fn write_annotation(out: &mut Out, repo: Option<&Repo>, finding: &Finding) -> io::Result<()> {
    // An annotation's path is from the top of the repository.
    let in_repo = repo.and_then(|repo| repo.path_in_repo(&finding.path).ok());
    let path = in_repo.as_ref().unwrap_or(&finding.path);
    let file = escape_for_github(&path.to_string_lossy())
        .replace(':', "%3A")
        .replace(',', "%2C");
    // GitHub shows only ten annotations of a step. The rest are in its log, which has nothing but their text.
    let Finding {
        line, message, hint, ..
    } = finding;
    let text = escape_for_github(&format!("{}:{line}: {message}\nhint: {hint}", show::path(path)));
    writeln!(out, "::error file={file},line={line}::{text}")
}

fn escape_for_github(text: &str) -> String {
    text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A")
}
