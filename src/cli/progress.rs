//! One progress bar on stderr. It only shows on a terminal.

use std::io::Read;
use std::sync::Mutex;

use indicatif::{ProgressBar, ProgressStyle};

use crate::support::parallel::lock;

static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

fn new_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}%");
    ProgressBar::no_length().with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}

/// Shows how far the work called `label` has got.
pub fn show(label: &'static str, done: usize, total: usize) {
    let mut bar = lock(&BAR);
    let bar = bar.get_or_insert_with(new_bar);
    if bar.message() != label {
        bar.set_length(total as u64);
        bar.set_message(label);
    }
    bar.set_position(done as u64);
}

/// Takes the bar off the screen, so that something else can be printed. The next [`show`] brings it back.
pub fn clear() {
    if let Some(bar) = lock(&BAR).take() {
        bar.finish_and_clear();
    }
}

/// An input that shows how much of it has been read, if it is a large file.
pub struct Reading<R> {
    input: R,
    done: usize,
    size: usize,
}

impl<R: Read> Reading<R> {
    const LARGE: usize = 1 << 20;

    /// `size` is zero where it isn't known.
    pub fn new(input: R, size: usize) -> Self {
        Self { input, done: 0, size }
    }
}

impl<R: Read> Read for Reading<R> {
    fn read(&mut self, into: &mut [u8]) -> std::io::Result<usize> {
        let count = self.input.read(into)?;
        self.done += count;
        if self.size > Self::LARGE {
            show("Reading", self.done, self.size);
        }
        Ok(count)
    }
}
