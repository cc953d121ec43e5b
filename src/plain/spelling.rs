//! Numbers and dates, as different programs and countries write them.

/// A number without the zeros at the end of its fraction, so that `40.0` gives `40`. Any other text stays as it is.
#[inline]
pub fn without_needless_zeros(text: &[u8]) -> &[u8] {
    if !text.ends_with(b"0") {
        return text;
    }
    match Decimal::parse(text) {
        Some(number) => &text[..text.len() - number.needless_len()],
        None => text,
    }
}

/// Like [`without_needless_zeros`], and a decimal comma becomes a point.
pub fn normalized_number(text: &[u8]) -> Vec<u8> {
    match Decimal::parse(text) {
        Some(number) if number.mark == b',' => without_needless_zeros(&number.with_other_mark()).into(),
        _ => without_needless_zeros(text).into(),
    }
}

/// A number with a fraction, after a point or a comma.
#[derive(Clone, Copy)]
pub struct Decimal<'a> {
    /// With its sign, and the marks between its thousands.
    whole: &'a [u8],
    pub mark: u8,
    fraction: &'a [u8],
    /// Such as `%` or ` kg`.
    unit: &'a [u8],
}

fn other_mark(mark: u8) -> u8 {
    if mark == b'.' { b',' } else { b'.' }
}

impl<'a> Decimal<'a> {
    /// Reads `1.5`, `-1,5`, `$1,234.5` and `4.5 %`. The last mark is taken for the decimal one.
    pub fn parse(text: &'a [u8]) -> Option<Self> {
        const LONGEST_AFFIX: usize = 4;
        let (number, unit) = text.split_at(text.iter().rposition(u8::is_ascii_digit)? + 1);
        let at = number.iter().rposition(|byte| !byte.is_ascii_digit())?;
        let (whole, mark, fraction) = (&number[..at], number[at], &number[at + 1..]);
        if !matches!(mark, b'.' | b',') {
            return None;
        }
        let (sign, digits) = whole.split_at(whole.iter().position(u8::is_ascii_digit).unwrap_or(whole.len()));
        let is_number = digits
            .iter()
            .all(|&byte| byte.is_ascii_digit() || byte == other_mark(mark))
            && sign.len().max(unit.len()) <= LONGEST_AFFIX
            && !sign
                .iter()
                .any(|byte| byte.is_ascii_alphabetic() || matches!(byte, b'.' | b','));
        is_number.then_some(Self {
            whole,
            mark,
            fraction,
            unit,
        })
    }

    /// Whether its mark may as well stand between thousands, as in `4,500`.
    pub fn may_be_whole(self) -> bool {
        self.fraction.len() == 3 && !self.whole.contains(&other_mark(self.mark))
    }

    /// How many bytes at the end say nothing: the last zeros, and the mark if only zeros follow it.
    fn needless_len(self) -> usize {
        let zeros = self.fraction.iter().rev().take_while(|&&digit| digit == b'0').count();
        if zeros == self.fraction.len() { zeros + 1 } else { zeros }
    }

    /// Whether both are the same number, whatever their marks.
    pub fn has_value_of(self, other: Self) -> bool {
        let digits = |whole: &'a [u8]| whole.iter().filter(|byte| !matches!(byte, b'.' | b','));
        let significant =
            |number: Self| &number.fraction[..number.fraction.len().saturating_sub(number.needless_len())];
        digits(self.whole).eq(digits(other.whole)) && significant(self) == significant(other)
    }

    /// The same number with points for commas, and commas for points.
    pub fn with_other_mark(self) -> Vec<u8> {
        let swapped = |&byte: &u8| {
            if matches!(byte, b'.' | b',') {
                other_mark(byte)
            } else {
                byte
            }
        };
        let whole = self.whole.iter().map(swapped);
        whole
            .chain([other_mark(self.mark)])
            .chain(self.fraction.iter().chain(self.unit).copied())
            .collect()
    }
}

/// Three numbers with one separator between them, in any order, and perhaps a time.
#[derive(Clone, Copy)]
pub struct Date<'a> {
    parts: [&'a [u8]; 3],
    separator: u8,
    time: &'a [u8],
}

/// How one way to write dates becomes another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DateChange {
    old_separator: u8,
    new_separator: u8,
    /// For each new part, its place among the old ones.
    sources: [usize; 3],
}

impl<'a> Date<'a> {
    /// Reads `2026-03-29`, `3/29/26`, `29.03.2026 10:00` and the like.
    pub fn parse(text: &'a [u8]) -> Option<Self> {
        let end = text.iter().position(|byte| matches!(byte, b' ' | b'T'));
        let (date, time) = text.split_at(end.unwrap_or(text.len()));
        let separator = *date.iter().find(|byte| matches!(byte, b'-' | b'/' | b'.'))?;
        let parts: [&[u8]; 3] = Vec::from_iter(date.split(|&byte| byte == separator)).try_into().ok()?;
        let is_part = |part: &&[u8]| matches!(part.len(), 1 | 2 | 4) && part.iter().all(u8::is_ascii_digit);
        parts.iter().all(is_part).then_some(Self { parts, separator, time })
    }

    /// Its numbers, with a year cut to two digits, as spreadsheets may write it.
    fn numbers(self) -> [u32; 3] {
        self.parts.map(|part| {
            part.iter()
                .fold(0, |number, digit| (10 * number + u32::from(digit - b'0')) % 100)
        })
    }
}

impl DateChange {
    /// Every change that makes `new` of `old` and puts its parts in another order.
    pub fn all_between(old: Date, new: Date) -> impl Iterator<Item = Self> {
        const ORDERS: [[usize; 3]; 5] = [[1, 0, 2], [2, 1, 0], [1, 2, 0], [2, 0, 1], [0, 2, 1]];
        let changes = ORDERS.map(|sources| Self {
            old_separator: old.separator,
            new_separator: new.separator,
            sources,
        });
        changes.into_iter().filter(move |change| change.explains(old, new))
    }

    /// Whether it makes `new` of `old`.
    pub fn explains(self, old: Date, new: Date) -> bool {
        (old.separator, new.separator) == (self.old_separator, self.new_separator)
            && self.sources.map(|source| old.numbers()[source]) == new.numbers()
    }

    /// `date` in the new way. `None` unless it may be written in the old way, and then reads differently.
    pub fn applied_to(self, date: Date) -> Option<Vec<u8>> {
        if date.separator != self.old_separator || self.explains(date, date) {
            return None;
        }
        let parts = self.sources.map(|source| date.parts[source]);
        Some([&parts.join(&self.new_separator), date.time].concat())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_last_zeros_of_a_fraction_are_needless() {
        for (text, short) in [
            ("40.0", "40"),
            ("1,50", "1,5"),
            ("40", "40"),
            ("1.2.0", "1.2.0"),
            ("v1.0", "v1.0"),
        ] {
            assert_eq!(without_needless_zeros(text.as_bytes()), short.as_bytes());
        }
    }

    #[test]
    fn a_number_keeps_its_value_under_the_other_mark() {
        let number = |text: &'static str| Decimal::parse(text.as_bytes()).unwrap();
        assert_eq!(number("-1,234.50").with_other_mark(), b"-1.234,50");
        assert!(number("1,234.50").has_value_of(number("1234,5")));
        assert!(!number("12.34").has_value_of(number("1,234")));
    }

    #[test]
    fn a_change_of_dates_is_learned_from_one_and_applied_to_another() {
        let date = |text: &'static str| Date::parse(text.as_bytes()).unwrap();
        let changes = Vec::from_iter(DateChange::all_between(date("2026-03-29"), date("3/29/26")));
        assert_eq!(changes.len(), 1);
        assert_eq!(
            changes[0].applied_to(date("2025-01-02 10:00")).unwrap(),
            b"01/02/2025 10:00"
        );
        assert_eq!(changes[0].applied_to(date("1/2/25")), None);
    }
}
