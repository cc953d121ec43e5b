//! Messages for people. They all go to stderr, with control characters spelled out.

use std::io::{IsTerminal, Write};

use anstyle::{AnsiColor, Style};

use super::progress;
use super::terminal::{self, Like, Viewer};
use crate::support::show;

fn labelled(label: &str, colour: AnsiColor, message: &str) {
    let is_coloured = std::io::stderr().is_terminal() && terminal::wants_colour(Like::Nothing, Viewer::Terminal);
    let style = if is_coloured {
        colour.on_default().bold()
    } else {
        Style::new()
    };
    let line = format!("{style}{label}{style:#}{}\n", show::printable_lines(message.as_bytes()));
    progress::clear();
    // There is nowhere left to report that stderr is closed.
    let _ = std::io::stderr().write_all(line.as_bytes());
}

/// Says why the command failed.
pub fn error(message: impl AsRef<str>) {
    labelled("error: ", AnsiColor::Red, message.as_ref());
}

/// Says something that the user may not expect, though the command goes on.
pub fn warning(message: impl AsRef<str>) {
    labelled("warning: ", AnsiColor::Yellow, message.as_ref());
}

/// Names the next step. A command in backticks must work when it is pasted.
pub fn hint(message: impl AsRef<str>) {
    labelled("hint: ", AnsiColor::Cyan, message.as_ref());
}

/// Says what was done.
pub fn note(message: impl AsRef<str>) {
    labelled("", AnsiColor::White, message.as_ref());
}
