//! Standard output: buffered, perhaps coloured and paged, and never handing a terminal a control code from data.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::process::{Child, Stdio};

use anstyle::Style;

use super::{Exit, Outcome, source};
use crate::repo::Config;
use crate::support::{os, text};

pub struct Out {
    sink: BufWriter<Box<dyn Write + Send>>,
    pager: Option<Child>,
    /// The terminal's width, if a person is reading.
    width: Option<usize>,
    is_coloured: bool,
    /// The last byte was the first of a character that may be a C1 control.
    held_lead: bool,
}

pub(super) fn wants_colour(config: &Config) -> bool {
    let is_set = |variable| std::env::var_os(variable).is_some_and(|value| !value.is_empty());
    let is_off = |value: &str| {
        ["false", "never", "no", "off", "0"]
            .iter()
            .any(|off| value.eq_ignore_ascii_case(off))
    };
    !is_set("NO_COLOR")
        && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
        && !config.get("color.ui").is_some_and(is_off)
}

impl Out {
    pub fn new() -> Self {
        Self::open(false)
    }

    /// For output that people read and that may be long.
    pub fn paged() -> Self {
        Self::open(true)
    }

    fn open(may_page: bool) -> Self {
        let is_terminal = io::stdout().is_terminal();
        // Git sets this when it has put its own pager between us and the terminal.
        let is_read = is_terminal || std::env::var_os("GIT_PAGER_IN_USE").is_some();
        let config = is_read.then(source::config);
        let mut pager = config
            .as_ref()
            .filter(|_| may_page && is_terminal)
            .and_then(start_pager);
        let sink: Box<dyn Write + Send> = match pager.as_mut().and_then(|pager| pager.stdin.take()) {
            Some(pipe) => Box::new(pipe),
            None => Box::new(io::stdout()),
        };
        let width = || terminal_size::terminal_size().map_or(80, |(width, _)| usize::from(width.0));
        Self {
            sink: BufWriter::with_capacity(64 << 10, sink),
            pager,
            width: is_read.then(width),
            is_coloured: config.as_ref().is_some_and(wants_colour),
            held_lead: false,
        }
    }

    pub fn terminal_width(&self) -> Option<usize> {
        self.width
    }

    pub fn is_coloured(&self) -> bool {
        self.is_coloured
    }

    /// Writes text for people: in `style`, and with its control characters spelled out even in a pipe.
    pub fn paint(&mut self, style: Style, text: impl AsRef<[u8]>) -> io::Result<()> {
        let text = text::printable(text.as_ref());
        if self.is_coloured {
            write!(self.sink, "{style}{text}{style:#}")
        } else {
            self.sink.write_all(text.as_bytes())
        }
    }

    pub fn finish(mut self) -> Outcome {
        self.flush()?;
        Ok(Exit::Success)
    }

    fn write_for_terminal(&mut self, bytes: &[u8]) -> io::Result<()> {
        for &byte in bytes {
            let follows_lead = std::mem::replace(&mut self.held_lead, byte == 0xC2);
            match byte {
                0x80..=0x9F if follows_lead => write!(self.sink, "\\x{byte:02X}")?,
                0..=8 | 0x0B..=0x1F | 0x7F => write!(self.sink, "\\x{byte:02X}")?,
                0xC2 => {}
                _ => self.sink.write_all(&[0xC2, byte][usize::from(!follows_lead)..])?,
            }
        }
        Ok(())
    }
}

fn start_pager(config: &Config) -> Option<Child> {
    let variable = |name| std::env::var(name).ok();
    let chosen = variable("GIT_PAGER")
        .or_else(|| config.get("core.pager").map(String::from))
        .or_else(|| variable("PAGER"));
    // A machine without less gets no paging, not no output.
    let script = chosen.unwrap_or("if command -v less >/dev/null; then less; else cat; fi".into());
    let mut pager = os::shell(&script);
    pager
        .env("LESS", variable("LESS").unwrap_or("FRX".into()))
        .stdin(Stdio::piped());
    (!script.is_empty() && script != "cat").then(|| pager.spawn().ok())?
}

impl Write for Out {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.width.is_some() {
            self.write_for_terminal(bytes)
        } else {
            self.sink.write_all(bytes)
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        super::progress::hidden(|| self.sink.flush())
    }
}

impl Drop for Out {
    fn drop(&mut self) {
        if let Some(mut pager) = self.pager.take() {
            self.sink = BufWriter::new(Box::new(io::sink()));
            let _ = pager.wait();
        }
    }
}
