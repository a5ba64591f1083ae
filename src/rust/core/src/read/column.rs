//! A column of cells as its texts, with few repeats, so that R's rules work on values and not on rows.
//!
//! Numbers may all differ. So away from the two ends of a long file, the first plain number of each
//! shape stands for the others, and they are parsed here.

use std::borrow::Cow;
use std::collections::HashMap;

use super::split::Cell;

pub struct Column {
    /// The texts, each ended by a zero byte. The first is the empty one.
    pub values: Vec<u8>,
    /// For each text that is a plain number in a long file, its value. Otherwise NaN.
    pub stands: Vec<f64>,
    /// Each row's text, counted from 1.
    pub index: Vec<i32>,
    /// In a long file, each row's plain number, with any mark taken as decimal. Otherwise NaN.
    pub numbers: Option<Vec<f64>>,
}

/// The cells that keep their own texts.
pub struct Spelt<'a> {
    /// Those of so many rows at each end of the file.
    pub margin: usize,
    /// The numbers that mark a missing value.
    pub marks: Vec<&'a [u8]>,
}

#[derive(Default)]
pub(super) struct Builder<'a> {
    column: Column,
    known: HashMap<Cow<'a, [u8]>, i32>,
    /// Most columns of text have a few values, which this finds without hashing.
    recent: [(&'a [u8], i32); 32],
    shapes: [i32; SHAPES],
    /// The texts have all but never repeated, as identifiers do not, and are no longer looked up.
    unique: bool,
    escapes: bool,
}

impl<'a> Builder<'a> {
    /// With `escapes`, a backslash before a quotation mark is not part of the text.
    pub fn new(escapes: bool) -> Self {
        Self { escapes, ..Self::default() }
    }

    /// Adds cells of a file that has at least `rows` rows, and no more if any of them is in its
    /// last margin.
    pub fn extend(&mut self, text: &'a [u8], cells: &[Cell], rows: usize, spelt: &Spelt) {
        let inner = spelt.margin..rows.saturating_sub(spelt.margin);
        let Self { column, known, recent, shapes, unique, escapes } = self;
        *unique |= known.len() > 10_000 && 100 * known.len() > 99 * column.index.len();
        for cell in cells {
            let (row, written) = (cell.row as usize, &text[cell.start as usize..cell.end as usize]);
            let parsed = !inner.is_empty() && !spelt.marks.contains(&written);
            let index =
                if let Some((shape, number)) = parsed.then(|| plain_number(written)).flatten() {
                    // The ends are parsed here too: R may round differently, which would break ties.
                    let numbers = column.numbers.get_or_insert_with(Vec::new);
                    put(numbers, row, number, f64::NAN);
                    if inner.contains(&row) && shapes[shape] == 0 {
                        shapes[shape] = column.push(written, number);
                    }
                    if inner.contains(&row) { shapes[shape] } else { column.push(written, number) }
                } else if cell.quoted && written.iter().any(|byte| b"\"\r".contains(byte)) {
                    let entry = known.entry(Cow::Owned(unescape(written, *escapes)));
                    *entry.or_insert_with_key(|key| column.push(key, f64::NAN))
                } else if *unique {
                    column.push(written, f64::NAN)
                } else {
                    let slot = &mut recent[(written[0] as usize + 7 * written.len()) % 32];
                    if !slot.0.iter().eq(written) {
                        let entry = known.entry(Cow::Borrowed(written));
                        *slot = (written, *entry.or_insert_with(|| column.push(written, f64::NAN)));
                    }
                    slot.1
                };
            put(&mut column.index, row, index, 1);
        }
    }

    pub fn finish(mut self, rows: usize) -> Column {
        self.column.index.resize(rows, 1);
        self.column.numbers.iter_mut().for_each(|numbers| numbers.resize(rows, f64::NAN));
        self.column
    }
}

/// Appends `value` as the entry for `row`, after a `gap` for each row that was skipped.
fn put<T: Copy>(entries: &mut Vec<T>, row: usize, value: T, gap: T) {
    if entries.len() < row {
        entries.resize(row, gap);
    }
    entries.push(value);
}

impl Default for Column {
    fn default() -> Self {
        Self { values: vec![0], stands: vec![f64::NAN], index: Vec::new(), numbers: None }
    }
}

impl Column {
    fn push(&mut self, text: &[u8], stands: f64) -> i32 {
        self.values.extend(text);
        self.values.push(0);
        self.stands.push(stands);
        self.stands.len() as i32
    }
}

fn unescape(mut written: &[u8], escapes: bool) -> Vec<u8> {
    let mut text = Vec::with_capacity(written.len());
    loop {
        let (byte, rest) = match written {
            [] => return text,
            [b'"', b'"', rest @ ..] => (b'"', rest),
            [b'\\', b'"', rest @ ..] if escapes => (b'"', rest),
            [b'\r', b'\n', rest @ ..] | [b'\r', rest @ ..] => (b'\n', rest),
            [byte, rest @ ..] => (*byte, rest),
        };
        text.push(byte);
        written = rest;
    }
}

/// No mark; a point or a comma that must be decimal; one that could separate thousands; an exponent
/// with no mark.
const SHAPES: usize = 6;

const POWERS: [f64; 16] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// The shape and value of a number such as `-12.5` or `1,5e3`. What may be a code, with a leading
/// zero or over 15 digits, is not plain.
#[inline]
fn plain_number(written: &[u8]) -> Option<(usize, f64)> {
    let unsigned = written.strip_prefix(b"-").unwrap_or(written);
    let mut mantissa = 0_u64;
    let mut digits = |from: usize| {
        let run = unsigned[from..].iter().take_while(|byte| byte.is_ascii_digit());
        run.fold(0, |count, byte| {
            mantissa = mantissa.wrapping_mul(10).wrapping_add(u64::from(byte - b'0'));
            count + 1
        })
    };
    let whole: usize = digits(0);
    if !(1..=15).contains(&whole) || (whole > 1 && unsigned[0] == b'0') {
        return None;
    }
    let mark = match unsigned.get(whole) {
        Some(b'.') => 1,
        Some(b',') => 2,
        _ => 0,
    };
    let decimals = if mark > 0 { digits(whole + 1) } else { 0 };
    let rest = &unsigned[whole + usize::from(mark > 0) + decimals..];
    if rest.is_empty() && whole + decimals <= 15 {
        let grouped = decimals == 3 && whole <= 3 && unsigned[0] != b'0';
        // Both terms are exact, so the quotient is correctly rounded.
        let size = mantissa as f64 / POWERS[decimals];
        let number = if written[0] == b'-' { -size } else { size };
        return Some((mark + 2 * usize::from(grouped), number));
    }
    if !matches!(rest, [] | [b'e' | b'E', ..]) {
        return None;
    }
    let text = std::str::from_utf8(written).ok()?;
    let number = if mark == 2 { text.replacen(',', ".", 1).parse() } else { text.parse() };
    Some((if mark == 0 { 5 } else { mark }, number.ok()?))
}

#[cfg(test)]
mod tests {
    use super::plain_number;

    #[test]
    fn numbers_that_any_rule_treats_differently_differ_in_shape() {
        let plain = [("-12", 0, -12.0), ("0.125", 1, 0.125), ("1,5e3", 2, 1500.0)];
        let doubtful = [("1.234", 3, 1.234), ("12,345", 4, 12.345), ("1e3", 5, 1000.0)];
        for (text, shape, number) in plain.into_iter().chain(doubtful) {
            assert_eq!(plain_number(text.as_bytes()), Some((shape, number)));
        }
        for text in ["007", "1234567890123456", "1,234.5", "-", "1e", "2024-01-31", "<8"] {
            assert_eq!(plain_number(text.as_bytes()), None);
        }
    }
}
