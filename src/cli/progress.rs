//! One progress bar on stderr. It only shows on a terminal.

use std::io::Read;
use std::sync::{Mutex, PoisonError};

use indicatif::{ProgressBar, ProgressStyle};

static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

fn with_bar<T>(use_it: impl FnOnce(&mut Option<ProgressBar>) -> T) -> T {
    use_it(&mut BAR.lock().unwrap_or_else(PoisonError::into_inner))
}

pub fn show(label: &'static str, done: usize, total: usize) {
    with_bar(|bar| {
        let bar = bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}%");
            ProgressBar::no_length().with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        });
        if bar.message() != label {
            bar.set_length(total as u64);
            bar.set_message(label);
        }
        bar.set_position(done as u64);
    });
}

pub fn clear() {
    with_bar(|bar| bar.take().inspect(ProgressBar::finish_and_clear));
}

/// Runs `print` with the bar off the screen. The next [`show`] brings it back.
pub fn hidden<T>(print: impl FnOnce() -> T) -> T {
    clear();
    print()
}

/// Shows how much of a large file of known `size` has been read.
pub fn reading(input: impl Read, size: Option<u64>) -> impl Read {
    const LARGE: u64 = 1 << 20;
    struct Counting<R>(R, usize, Option<usize>);
    impl<R: Read> Read for Counting<R> {
        fn read(&mut self, into: &mut [u8]) -> std::io::Result<usize> {
            let Self(input, done, total) = self;
            let count = input.read(into)?;
            *done += count;
            total.inspect(|total| show("Reading", *done, *total));
            Ok(count)
        }
    }
    Counting(input, 0, size.filter(|size| *size > LARGE).map(|size| size as usize))
}
