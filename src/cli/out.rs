//! Standard output: buffered, perhaps coloured and paged, and never handing a terminal a control code from data.

use std::cell::OnceCell;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::process::Child;

use anstyle::Style;

use super::terminal::{self, Like, Viewer};
use super::{Exit, Outcome, progress};
use crate::support::show;

/// In UTF-8, this byte starts each of the control characters U+0080 to U+009F.
const C1_LEAD: u8 = 0xC2;

/// Where a command writes its data. It must end with [`Self::finish`], which reports a failed write.
pub struct Out {
    sink: BufWriter<Box<dyn Write + Send>>,
    pager: Option<Child>,
    like: Like,
    viewer: Viewer,
    /// The terminal's width, if a person is reading.
    width: Option<usize>,
    /// Found out at the first use, so that output for scripts reads no config.
    is_coloured: OnceCell<bool>,
    /// The last byte was [`C1_LEAD`], and has not been written yet.
    holds_lead: bool,
}

impl Out {
    /// For output that is short, or for scripts.
    pub fn new() -> Self {
        Self::unpaged_like(Like::Nothing)
    }

    /// For output that people read and that may be long.
    pub fn paged() -> Self {
        Self::paged_like(Like::Nothing)
    }

    /// Like [`Self::new`], with the colour settings of a git command.
    pub fn unpaged_like(like: Like) -> Self {
        Self::open(like, None)
    }

    /// Like [`Self::paged`], with the pager and colour settings of a git command.
    pub fn paged_like(like: Like) -> Self {
        progress::clear();
        let pager = if io::stdout().is_terminal() {
            terminal::start_pager(like)
        } else {
            None
        };
        Self::open(like, pager)
    }

    fn open(like: Like, mut pager: Option<Child>) -> Self {
        // Git sets the variable when it has put its own pager between us and the terminal.
        let viewer = if pager.is_some() || std::env::var_os("GIT_PAGER_IN_USE").is_some() {
            Viewer::Pager
        } else if io::stdout().is_terminal() {
            Viewer::Terminal
        } else {
            Viewer::Program
        };
        let width = match viewer {
            Viewer::Program => None,
            _ => Some(terminal_size::terminal_size().map_or(80, |(width, _)| usize::from(width.0))),
        };
        let sink: Box<dyn Write + Send> = match pager.as_mut().and_then(|pager| pager.stdin.take()) {
            Some(pipe) => Box::new(pipe),
            None => Box::new(io::stdout()),
        };
        Self {
            sink: BufWriter::with_capacity(64 << 10, sink),
            pager,
            like,
            viewer,
            width,
            is_coloured: OnceCell::new(),
            holds_lead: false,
        }
    }

    /// How many columns there are, if a person is reading.
    pub fn terminal_width(&self) -> Option<usize> {
        self.width
    }

    /// Whether [`Self::paint`] uses its style.
    pub fn is_coloured(&self) -> bool {
        *self
            .is_coloured
            .get_or_init(|| terminal::wants_colour(self.like, self.viewer))
    }

    /// Writes text for people: in `style`, and with its control characters spelled out even in a pipe.
    pub fn paint(&mut self, style: Style, text: impl AsRef<[u8]>) -> io::Result<()> {
        let text = show::printable(text.as_ref());
        if self.is_coloured() {
            write!(self.sink, "{style}{text}{style:#}")
        } else {
            self.sink.write_all(text.as_bytes())
        }
    }

    /// Writes what is still buffered, and waits until the user has left the pager.
    pub fn finish(mut self) -> Outcome {
        self.flush()?;
        Ok(Exit::Success)
    }

    /// Spells out every control character but the tab and the line feed.
    fn write_for_terminal(&mut self, bytes: &[u8]) -> io::Result<()> {
        for &byte in bytes {
            let follows_lead = self.holds_lead;
            self.holds_lead = byte == C1_LEAD;
            match byte {
                0x80..=0x9F if follows_lead => write!(self.sink, "\\x{byte:02X}")?,
                0..=8 | 0x0B..=0x1F | 0x7F => write!(self.sink, "\\x{byte:02X}")?,
                C1_LEAD => {}
                _ if follows_lead => self.sink.write_all(&[C1_LEAD, byte])?,
                _ => self.sink.write_all(&[byte])?,
            }
        }
        Ok(())
    }
}

impl Write for Out {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes)?;
        Ok(bytes.len())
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
        progress::clear();
        self.sink.flush()
    }
}

impl Drop for Out {
    fn drop(&mut self) {
        if let Some(mut pager) = self.pager.take() {
            // The pager only ends once its pipe is closed.
            self.sink = BufWriter::new(Box::new(io::sink()));
            let _ = pager.wait();
        }
    }
}
