//! Messages, which all go to stderr.

use std::io::{IsTerminal, Write};

use anstyle::{AnsiColor, Style};

use crate::support::text;

fn labelled(label: &str, colour: AnsiColor, message: &str) {
    let is_coloured = std::io::stderr().is_terminal() && super::out::wants_colour(&super::source::config());
    let style = if is_coloured {
        colour.on_default().bold()
    } else {
        Style::new()
    };
    let line = format!("{style}{label}{style:#}{}\n", text::printable_lines(message.as_bytes()));
    // There is nowhere left to report that stderr is closed.
    let _ = super::progress::hidden(|| std::io::stderr().write_all(line.as_bytes()));
}

pub fn error(message: impl AsRef<str>) {
    labelled("error: ", AnsiColor::Red, message.as_ref());
}

pub fn warning(message: impl AsRef<str>) {
    labelled("warning: ", AnsiColor::Yellow, message.as_ref());
}

pub fn hint(message: impl AsRef<str>) {
    labelled("hint: ", AnsiColor::Cyan, message.as_ref());
}

pub fn note(message: impl AsRef<str>) {
    labelled("", AnsiColor::White, message.as_ref());
}
