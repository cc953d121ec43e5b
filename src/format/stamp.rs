//! The stamp, `# YYYYDDMMhhmmss` in UTC. The day comes before the month, so stamps don't compare as text.

use std::cmp::Ordering;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp([u8; 14]);

impl Stamp {
    /// Bytes in a stamp's line, with its line feed.
    pub const LINE_LEN: usize = 17;
    /// Stands in place of the stamp's space while a batch is being appended below it.
    pub const OPEN: u8 = b'?';

    pub fn now() -> Self {
        let time = jiff::tz::Offset::UTC.to_datetime(jiff::Timestamp::now());
        let year = time.year();
        let pairs = [
            (year / 100) as i8,
            (year % 100) as i8,
            time.day(),
            time.month(),
            time.hour(),
            time.minute(),
        ];
        let mut digits = [0; 14];
        for (place, pair) in digits.chunks_mut(2).zip(pairs.into_iter().chain([time.second()])) {
            place.copy_from_slice(&[b'0' + pair as u8 / 10, b'0' + pair as u8 % 10]);
        }
        Self(digits)
    }

    #[inline]
    pub fn from_digits(text: &[u8]) -> Option<Self> {
        let digits: [u8; 14] = text.try_into().ok().filter(|_| text.iter().all(u8::is_ascii_digit))?;
        let pair = |at: usize| (digits[at] - b'0') * 10 + digits[at + 1] - b'0';
        let is_date = (1..=31).contains(&pair(4)) && (1..=12).contains(&pair(6));
        (is_date && pair(8) < 24 && pair(10) < 60 && pair(12) < 60).then_some(Self(digits))
    }

    /// The stamp that `line`, without its end, holds.
    pub fn from_line(line: &[u8]) -> Option<Self> {
        match line {
            [b'#', b' ' | Self::OPEN, digits @ ..] => Self::from_digits(digits),
            _ => None,
        }
    }

    pub fn line(self) -> [u8; Self::LINE_LEN] {
        let mut line = *b"# YYYYDDMMhhmmss\n";
        line[2..16].copy_from_slice(&self.0);
        line
    }
}

impl Ord for Stamp {
    fn cmp(&self, other: &Self) -> Ordering {
        let month_first = |Self(mut digits): Self| {
            digits[4..8].rotate_left(2);
            digits
        };
        month_first(*self).cmp(&month_first(*other))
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
