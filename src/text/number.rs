//! Decimal numbers of any length, compared exactly and never through a float.
//!
//! A *norm* is a spelling of a number that sorts as text in the order of the numbers. It has `N` or `P` for the sign,
//! the count of digits before the point, `_`, and the digits. In a negative number every digit d becomes 9 - d.

use std::cmp::Ordering;

/// A view of a number's digits. Numbers that are equal, such as `1.5` and `1.50`, have equal views.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Number<'a> {
    /// Never set for zero.
    negative: bool,
    integer: &'a [u8],
    /// Without trailing zeros.
    fraction: &'a [u8],
}

impl<'a> Number<'a> {
    /// The largest digit count that a norm can spell. Longer numbers share it.
    pub const NORM_DIGITS: usize = 9999;

    /// Reads `-1.50` and the like. Text with a leading zero, a plus sign or an exponent is not a number.
    #[inline]
    pub fn parse(text: &'a [u8]) -> Option<Self> {
        let unsigned = text.strip_prefix(b"-").unwrap_or(text);
        let digit_count = unsigned.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let (integer, rest) = unsigned.split_at(digit_count);
        if matches!(integer, [] | [b'0', _, ..]) {
            return None;
        }
        let mut fraction = match rest {
            [] => rest,
            [b'.', digits @ ..] if !digits.is_empty() && digits.iter().all(u8::is_ascii_digit) => digits,
            _ => return None,
        };
        while let [shorter @ .., b'0'] = fraction {
            fraction = shorter;
        }
        let is_zero = integer[0] == b'0' && fraction.is_empty();
        Some(Self {
            negative: unsigned.len() < text.len() && !is_zero,
            integer,
            fraction,
        })
    }

    /// How many digits stand before the point.
    pub fn integer_digits(self) -> usize {
        self.integer.len()
    }

    /// Appends the norm, as the `.ord.ptv` index spells it.
    pub fn write_norm(self, out: &mut Vec<u8>) {
        let count = self.integer.len().min(Self::NORM_DIGITS);
        let four_digits = [1000, 100, 10, 1].map(|unit| b'0' + (count / unit % 10) as u8);
        out.push(if self.negative { b'N' } else { b'P' });
        let start = out.len();
        out.extend_from_slice(&four_digits);
        out.push(b'_');
        out.extend_from_slice(self.integer);
        if !self.fraction.is_empty() {
            out.push(b'.');
            out.extend_from_slice(self.fraction);
        }
        if self.negative {
            for byte in &mut out[start..] {
                if byte.is_ascii_digit() {
                    *byte = b'9' - *byte + b'0';
                }
            }
            // This sorts after every digit and the point, which puts -3 after -3.1.
            out.push(b'~');
        }
    }
}

impl Ord for Number<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        // Iterators, because a call to memcmp costs more than these few digits do.
        let by_magnitude = (self.integer.len().cmp(&other.integer.len()))
            .then_with(|| self.integer.iter().cmp(other.integer))
            .then_with(|| self.fraction.iter().cmp(other.fraction));
        match (self.negative, other.negative) {
            (false, false) => by_magnitude,
            (true, true) => by_magnitude.reverse(),
            (true, false) => Ordering::Less,
            (false, true) => Ordering::Greater,
        }
    }
}

impl PartialOrd for Number<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn norm(text: &str) -> String {
        let mut out = Vec::new();
        Number::parse(text.as_bytes()).unwrap().write_norm(&mut out);
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn norms_are_spelled_as_tsdb_spells_them() {
        assert_eq!(
            ["30", "-0", "-3.140", "1.50"].map(norm),
            ["P0002_30", "P0001_0", "N9998_6.85~", "P0001_1.5"]
        );
    }

    #[test]
    fn numbers_and_norms_sort_alike() {
        let rising = [
            "-100",
            "-3.14",
            "-3.1",
            "-3",
            "-0.5",
            "0",
            "0.05",
            "9",
            "9007199254740992",
            "9007199254740993",
        ];
        for pair in rising.windows(2) {
            assert!(Number::parse(pair[0].as_bytes()).unwrap() < Number::parse(pair[1].as_bytes()).unwrap());
            assert!(norm(pair[0]) < norm(pair[1]), "{pair:?}");
        }
    }
}
