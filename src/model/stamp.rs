//! The stamp: the line `# YYYYDDMMhhmmss` that gives the time of a write, in UTC.
//!
//! The day comes before the month, so stamps don't compare as text. [`Stamp`] compares in the order of time.

use std::cmp::Ordering;

/// The fourteen digits of a stamp.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp([u8; 14]);

impl Stamp {
    /// Bytes in a stamp's line, with its line feed.
    pub const LINE_LEN: usize = 17;
    /// Stands in place of the stamp's space while a batch is being appended below it.
    pub const OPEN: u8 = b'?';

    /// The present second.
    pub fn now() -> Self {
        let time = jiff::tz::Offset::UTC.to_datetime(jiff::Timestamp::now());
        let century = (time.year() / 100) as i8;
        let year = (time.year() % 100) as i8;
        let pairs = [
            century,
            year,
            time.day(),
            time.month(),
            time.hour(),
            time.minute(),
            time.second(),
        ];
        let mut digits = [0; 14];
        for (place, pair) in digits.chunks_mut(2).zip(pairs) {
            place[0] = b'0' + pair as u8 / 10;
            place[1] = b'0' + pair as u8 % 10;
        }
        Self(digits)
    }

    /// The stamp that `text` spells, if it is fourteen digits with each part in its range.
    #[inline]
    pub fn from_digits(text: &[u8]) -> Option<Self> {
        let digits: [u8; 14] = text.try_into().ok()?;
        if !digits.iter().all(u8::is_ascii_digit) {
            return None;
        }
        let [day, month, hour, minute, second] =
            [4, 6, 8, 10, 12].map(|at| (digits[at] - b'0') * 10 + digits[at + 1] - b'0');
        let is_date = (1..=31).contains(&day) && (1..=12).contains(&month);
        let is_time = hour < 24 && minute < 60 && second < 60;
        if is_date && is_time { Some(Self(digits)) } else { None }
    }

    /// The stamp that `line`, without its end, holds.
    pub fn from_line(line: &[u8]) -> Option<Self> {
        match line {
            [b'#', b' ' | Self::OPEN, digits @ ..] => Self::from_digits(digits),
            _ => None,
        }
    }

    /// The stamp's line, with its line feed.
    pub fn line(self) -> [u8; Self::LINE_LEN] {
        let mut line = *b"# YYYYDDMMhhmmss\n";
        line[2..16].copy_from_slice(&self.0);
        line
    }

    /// The digits with the month before the day, which sort in the order of time.
    fn month_first(self) -> [u8; 14] {
        let mut digits = self.0;
        digits[4..8].rotate_left(2);
        digits
    }
}

impl Ord for Stamp {
    fn cmp(&self, other: &Self) -> Ordering {
        self.month_first().cmp(&other.month_first())
    }
}

impl PartialOrd for Stamp {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn april_second_is_after_march_twenty_ninth() {
        assert!(Stamp::from_line(b"# 20260204100000").unwrap() > Stamp::from_line(b"# 20262903100000").unwrap());
    }

    #[test]
    fn the_present_reads_back() {
        let now = Stamp::now();
        assert_eq!(Stamp::from_line(now.line().trim_ascii_end()), Some(now));
    }
}
