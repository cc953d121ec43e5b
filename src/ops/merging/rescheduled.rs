//! Lets a rebase go on from a commit that our hook has stopped, as it does from a conflict.
//!
//! When a hook fails, git puts the commit back on its to-do list. Picked again, it would make the same fault again, and
//! git has no command that says "this one is done". So its own files are set as a conflict would have left them.

use std::io::Write;

use bstr::ByteSlice;

use crate::git::Repo;
use crate::store::Replacement;
use crate::support::bytes::next_line;
use crate::table::Error;

/// Does nothing unless a rebase has stopped at a `pick` that it means to try again.
pub fn keep_result_of_stopped_pick(repo: &Repo) -> Result<(), Error> {
    let state = repo.location.git_dir.join("rebase-merge");
    let todo_path = state.join("git-rebase-todo");
    let (Ok(todo), Ok(message)) = (
        std::fs::read(&todo_path),
        std::fs::read(repo.location.git_dir.join("MERGE_MSG")),
    ) else {
        return Ok(());
    };
    let Some(commit) = repo.try_resolve("REBASE_HEAD") else {
        return Ok(());
    };
    let mut words = todo.fields();
    let is_next = matches!(words.next(), Some(b"pick" | b"p"))
        && words
            .next()
            .is_some_and(|id| commit.to_string().as_bytes().starts_with(id));
    if !is_next {
        return Ok(());
    }
    let stopped = format!("{commit}\n").into_bytes();
    // The list goes last. Until then, git would only try the commit again.
    let rest = &todo[next_line(&todo, 0)..];
    for (name, text) in [
        ("message", &message[..]),
        ("stopped-sha", &stopped),
        ("git-rebase-todo", rest),
    ] {
        Replacement::write(&state.join(name), |file| file.write_all(text))?;
    }
    Ok(())
}
