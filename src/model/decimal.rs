//! Numbers as programs write them, such as `-3`, `.05` or `1e-05`. They are exact at any length.
//!
//! This grammar is wider than that of [`Number`](super::number::Number), which the index files and tsdb 0.6 use. It
//! still leaves out what is more likely text: a code (`007`), a phone number (`+1555`) and a hash (`12e45`).

use std::cmp::Ordering;

/// A view of a number's digits.
#[derive(Clone, Copy)]
pub struct Decimal<'a> {
    is_negative: bool,
    integer: &'a [u8],
    fraction: &'a [u8],
    exponent: i64,
}

impl<'a> Decimal<'a> {
    /// `None` if `text` is not a number.
    #[inline]
    pub fn parse(text: &'a [u8]) -> Option<Self> {
        let unsigned = text.strip_prefix(b"-").unwrap_or(text);
        let (integer, rest) = split_digits(unsigned);
        let (fraction, rest) = match rest {
            [b'.', after @ ..] if after.first().is_some_and(u8::is_ascii_digit) => split_digits(after),
            _ => (&[][..], rest),
        };
        let exponent = match rest {
            [] => 0,
            // Without a sign it is more likely a hash, such as 12e45.
            [b'e' | b'E', b'+' | b'-', ..] => std::str::from_utf8(&rest[1..]).ok()?.parse().ok()?,
            _ => return None,
        };
        // A leading zero marks a code, such as a postcode.
        if matches!(integer, [b'0', _, ..]) || integer.is_empty() && fraction.is_empty() {
            return None;
        }
        Some(Self {
            is_negative: text.starts_with(b"-"),
            integer,
            fraction,
            exponent,
        })
    }

    /// Whether JSON allows this spelling. It needs a digit before the point.
    pub fn is_json(&self) -> bool {
        !self.integer.is_empty()
    }

    /// The power of ten just above the first digit that is not zero. `None` for zero, which sorts below any other.
    fn magnitude(&self) -> Option<i128> {
        let leading_zeros = self.digits().position(|digit| digit != b'0')?;
        Some(i128::from(self.exponent) + self.integer.len() as i128 - leading_zeros as i128)
    }

    fn digits(&self) -> impl Iterator<Item = u8> {
        self.integer.iter().chain(self.fraction).copied()
    }

    /// `count` digits, from the first that is not zero.
    fn significant_digits(&self, count: usize) -> impl Iterator<Item = u8> {
        let digits = self.digits().skip_while(|&digit| digit == b'0');
        digits.chain(std::iter::repeat(b'0')).take(count)
    }

    fn is_below_zero(&self) -> bool {
        self.is_negative && self.magnitude().is_some()
    }

    /// Appends text that sorts as the numbers do. It starts with `N` or `P`, and has no zero byte.
    pub fn write_sort_key(&self, out: &mut Vec<u8>) {
        let is_negative = self.is_below_zero();
        out.push(if is_negative { b'N' } else { b'P' });
        let Some(magnitude) = self.magnitude() else { return };
        let start = out.len();
        // Each byte is kept between 1 and 127. Most numbers have a magnitude that needs only one.
        match magnitude {
            -50..=50 => out.push((magnitude + 64) as u8),
            _ => {
                out.push(if magnitude < 0 { 2 } else { 126 });
                out.extend_from_slice(format!("{:020}", magnitude + (1 << 64)).as_bytes());
            }
        }
        out.extend(self.digits().skip_while(|&digit| digit == b'0'));
        while out.pop_if(|digit| *digit == b'0').is_some() {}
        if is_negative {
            for byte in &mut out[start..] {
                *byte = 128 - *byte;
            }
            // This sorts after every digit, which puts -3 after -3.1.
            out.push(b'~');
        }
    }

    /// The order of the two values, however they are spelled.
    pub fn compare(&self, other: &Self) -> Ordering {
        let count = self.digits().count().max(other.digits().count());
        let by_digits = self.significant_digits(count).cmp(other.significant_digits(count));
        let by_size = self.magnitude().cmp(&other.magnitude()).then(by_digits);
        match (self.is_below_zero(), other.is_below_zero()) {
            (false, false) => by_size,
            (true, true) => by_size.reverse(),
            (true, false) => Ordering::Less,
            (false, true) => Ordering::Greater,
        }
    }
}

/// Whether both texts are numbers, and equal ones, as `1.10` and `1.1` are.
pub fn are_equal_numbers(one: &[u8], other: &[u8]) -> bool {
    match (Decimal::parse(one), Decimal::parse(other)) {
        (Some(one), Some(other)) => one.compare(&other).is_eq(),
        _ => false,
    }
}

/// The fewest digits that read back as this float. Only a very large or very small one gets an exponent.
pub fn float_text<F: Into<f64> + std::fmt::Display + std::fmt::LowerExp + Copy>(float: F) -> String {
    let size = float.into().abs();
    if size == 0.0 || !size.is_finite() || (1e-7..1e21).contains(&size) {
        float.to_string()
    } else if size < 1.0 {
        format!("{float:e}")
    } else {
        format!("{float:e}").replace('e', "e+")
    }
}

/// The digits that `text` starts with, and the rest.
#[inline]
fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sort_keys_sort_as_the_numbers_do() {
        let rising = "-1e+400 -1e+51 -100 -3.14 -3.1 -3 -.5 -1e-60 0 1e-400 1e-52 1e-05 .05 0.5 9 10 10.01 1E+3 1e+60";
        let key = |text: &str| {
            let mut key = Vec::new();
            Decimal::parse(text.as_bytes()).unwrap().write_sort_key(&mut key);
            key
        };
        assert!(rising.split(' ').map(key).is_sorted_by(|a, b| a < b));
        assert_eq!(["1.50", "-0", "1E+3"].map(key), ["1.5", "0", "1000"].map(key));
    }

    #[test]
    fn a_float_is_spelled_so_that_it_reads_as_a_number() {
        let spelled = [0.0, -2.0, 0.1 + 0.2, 1e-5, -1.5e-9, 1e21].map(float_text::<f64>);
        assert_eq!(
            spelled,
            ["0", "-2", "0.30000000000000004", "0.00001", "-1.5e-9", "1e+21"]
        );
        assert!(spelled.iter().all(|text| Decimal::parse(text.as_bytes()).is_some()));
        assert_eq!(float_text(0.1_f32), "0.1");
    }
}
