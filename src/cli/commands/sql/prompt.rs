//! The prompt that `sql` is on a terminal: it edits lines, remembers them, and completes names.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};

use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{CompletionType, Config, Context, Editor};

use super::names;
use super::runner::Runner;
use crate::cli::source::Revision;
use crate::cli::{CommandError, message, table_names};
use crate::exchange::ID_COLUMN;
use crate::search;
use crate::sql::{quote, split_statements};
use crate::support::show::{self, printable};

const HELP: &str = "End a statement with a semicolon. Tab completes names, .tables lists the tables, and Ctrl-D ends.";
const FUNCTIONS: [&str; 2] = ["tsdb_diff", "tsdb_log"];

/// Runs statements until the user ends it. One that fails is reported, and the prompt goes on.
pub fn run(revision: &Revision, runner: &mut Runner) -> Result<(), CommandError> {
    const REMEMBERED: usize = 1000;
    let config = Config::builder()
        .completion_type(CompletionType::List)
        .max_history_size(REMEMBERED);
    let mut editor: Editor<Helper, DefaultHistory> =
        Editor::with_config(config.map_err(broken)?.build()).map_err(broken)?;
    editor.set_helper(Some(Helper { revision }));
    let history_file = history_file();
    if let Some(file) = &history_file {
        // The first time, there is no such file.
        let _ = editor.load_history(file);
    }
    message::note(HELP);
    loop {
        let typed = match editor.readline(if runner.has_begun() { "sql*> " } else { "sql> " }) {
            Ok(typed) => typed,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => break,
            Err(error) => return Err(broken(error)),
        };
        let _ = editor.add_history_entry(typed.trim());
        if let Some(file) = &history_file {
            // A history that can't be saved is no reason to stop.
            let _ = editor.append_history(file);
        }
        let outcome = match typed.trim() {
            ".quit" | ".exit" => break,
            ".tables" => list_tables(revision),
            other if other.starts_with('.') => {
                message::note(HELP);
                continue;
            }
            _ => runner.run_each(&split_statements(&typed).0),
        };
        if let Err(error) = outcome {
            error.report();
        }
    }
    if runner.has_begun() {
        message::warning("the transaction had no `commit`, so none of it was written");
    }
    Ok(())
}

fn broken(error: ReadlineError) -> CommandError {
    CommandError::new(
        format!("cannot read from the terminal: {error}"),
        "give the statement as an argument",
    )
}

/// Where typed statements are kept. It is outside the repository, so that it is never committed.
fn history_file() -> Option<PathBuf> {
    let state = match std::env::var_os("XDG_STATE_HOME") {
        Some(folder) if !folder.is_empty() => PathBuf::from(folder),
        _ => std::env::home_dir()?.join(".local/state"),
    };
    let folder = state.join("git-tsdb");
    std::fs::create_dir_all(&folder).ok()?;
    Some(folder.join("sql-history"))
}

fn list_tables(revision: &Revision) -> Result<(), CommandError> {
    for path in revision.tables(Path::new("."))? {
        writeln!(std::io::stdout(), "{}", show::path(Path::new(&names::full_name(&path))))?;
    }
    Ok(())
}

/// Tells the editor when a statement is whole, and what a name may be.
struct Helper<'a> {
    revision: &'a Revision,
}

impl Helper<'_> {
    /// The names of the tables, and of the columns of those that `line` mentions, or of all if there are few.
    fn names_for(&self, line: &str) -> BTreeSet<String> {
        const FEW_TABLES: usize = 12;
        let paths = self.revision.tables(Path::new(".")).unwrap_or_default();
        let mut names: BTreeSet<String> = FUNCTIONS.into_iter().chain([ID_COLUMN]).map(String::from).collect();
        let line = line.to_lowercase();
        for path in &paths {
            let stem = table_names::stem_of(path);
            if paths.len() <= FEW_TABLES || line.contains(&stem.to_lowercase()) {
                names.extend(self.columns_of(path).unwrap_or_default());
            }
            names.insert(stem);
            if path.parent().is_some_and(|folder| !folder.as_os_str().is_empty()) {
                names.insert(names::full_name(path));
            }
        }
        names
            .iter()
            .map(|name| printable(name.as_bytes()).into_owned())
            .collect()
    }

    fn columns_of(&self, path: &Path) -> Result<Vec<String>, CommandError> {
        let table = self.revision.open(path)?;
        Ok(search::keys_of(table.snapshot()?)
            .iter()
            .map(|key| key.name())
            .collect())
    }
}

fn is_word_character(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

impl Completer for Helper<'_> {
    type Candidate = String;

    fn complete(&self, line: &str, cursor: usize, _: &Context<'_>) -> rustyline::Result<(usize, Vec<String>)> {
        let before = &line[..cursor];
        let is_in_quotes = before.matches('"').count() % 2 == 1;
        let start = match before.rfind('"') {
            Some(quote) if is_in_quotes => quote,
            _ => before.trim_end_matches(is_word_character).len(),
        };
        let typed = before[start..].trim_start_matches('"').to_lowercase();
        let mut candidates = Vec::new();
        for name in self
            .names_for(line)
            .into_iter()
            .filter(|name| name.to_lowercase().starts_with(&typed))
        {
            let is_bare =
                name.chars().all(is_word_character) && !name.starts_with(|first: char| first.is_ascii_digit());
            candidates.push(if is_bare && !is_in_quotes { name } else { quote(&name) });
        }
        Ok((start, candidates))
    }
}

impl Validator for Helper<'_> {
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        let typed = context.input();
        let (_, unfinished) = split_statements(typed);
        Ok(if unfinished.is_empty() || typed.trim_start().starts_with('.') {
            ValidationResult::Valid(None)
        } else {
            ValidationResult::Incomplete
        })
    }
}

impl rustyline::hint::Hinter for Helper<'_> {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Helper<'_> {}

impl rustyline::Helper for Helper<'_> {}
