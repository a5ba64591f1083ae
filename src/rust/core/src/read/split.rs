//! Delimited text as cells. Only filled cells are stored, so empty lines and columns cost nothing.
//!
//! A CSV library would not do: clinics' files pad their quoted cells and align columns with spaces,
//! and a quotation mark that is never closed must be reported, not run on to the end.

use std::collections::BTreeMap;

/// Where a filled cell's text lies, without its padding and outer quotation marks.
pub(super) struct Cell {
    pub row: u32,
    pub start: u32,
    pub end: u32,
    pub quoted: bool,
}

/// The lines of a text under 2 GB. A row is a line with a filled cell.
#[derive(Default)]
pub struct Lines {
    /// Each row's line, counted from 1 as a spreadsheet shows the file.
    pub numbers: Vec<i32>,
    /// Each row's count of cells, empty ones included.
    pub fields: Vec<i32>,
    /// The lines with a quotation mark that opens a cell and is not closed.
    pub unpaired: Vec<i32>,
    pub count: usize,
}

/// Some rows' filled cells, by column.
#[derive(Default)]
pub(super) struct Batch {
    near: Vec<Vec<Cell>>,
    far: BTreeMap<usize, Vec<Cell>>,
}

/// Columns past this one are looked up, so that one far cell allocates one column.
const NEAR: usize = 4096;

pub(super) struct Scanner<'a> {
    pub lines: Lines,
    /// Whether a backslash escapes a quotation mark, as in `write.table()`. In CSV it is plain text.
    pub escapes: bool,
    /// How many cells began with a quotation mark that nothing closed.
    broken: usize,
    text: &'a [u8],
    at: usize,
    separator: u8,
    /// The bytes that end a cell.
    edges: [bool; 256],
}

impl Scanner<'_> {
    #[inline]
    fn is_padding(&self, byte: u8) -> bool {
        byte == b' ' || (byte == b'\t' && self.separator != b'\t')
    }

    #[inline]
    fn skip_padding(&self, mut at: usize) -> usize {
        while self.text.get(at).is_some_and(|&byte| self.is_padding(byte)) {
            at += 1;
        }
        at
    }

    #[inline]
    fn is_edge(&self, at: usize) -> bool {
        at >= self.text.len() || self.edges[self.text[at] as usize]
    }

    /// The quotation mark that closes the cell opened at `open`, or else where the search stopped.
    fn closing_quote(&self, open: usize) -> Result<usize, usize> {
        let ends = |at| self.is_edge(at) || self.is_edge(self.skip_padding(at));
        // A cell that ends in a backslash looks like an escape, until nothing else closes it.
        let mut fallback = None;
        let mut at = open + 1;
        while at < self.text.len() {
            if self.text[at] == b'"' {
                if self.escapes && self.text[at - 1] == b'\\' {
                    fallback = fallback.or(ends(at + 1).then_some(at));
                } else if self.text.get(at + 1) == Some(&b'"') {
                    at += 1;
                } else if ends(at + 1) {
                    return Ok(at);
                } else {
                    break;
                }
            }
            at += 1;
        }
        fallback.ok_or(at)
    }

    /// The start of the next line, if a line ends at `at`.
    #[inline]
    fn next_line(&self, at: usize) -> Option<usize> {
        match self.text[at..] {
            [b'\r', b'\r', b'\n', ..] => Some(at + 3),
            [b'\r', b'\n', ..] => Some(at + 2),
            [] | [b'\r' | b'\n', ..] => Some(at + 1),
            _ => None,
        }
    }
}

impl<'a> Scanner<'a> {
    /// A space as `separator` stands for any run of spaces and tabs. Backslashes are escapes only if
    /// that closes more of the file's quoted cells.
    pub fn new(text: &'a [u8], separator: u8) -> Self {
        let broken = |escapes| {
            let (mut scanner, mut batch) = (Self::with(text, separator, escapes), Batch::default());
            while scanner.at < scanner.text.len() {
                scanner.fill(&mut batch, 1024);
            }
            scanner.broken
        };
        let doubtful = text.contains(&b'\\') && text.windows(2).any(|pair| pair == b"\\\"");
        Self::with(text, separator, doubtful && broken(true) < broken(false))
    }

    fn with(text: &'a [u8], separator: u8, escapes: bool) -> Self {
        // DOS programs end a file with Ctrl-Z.
        let text = text.strip_suffix(b"\x1a").unwrap_or(text);
        let mut edges = [false; 256];
        for byte in [separator, b'\r', b'\n', if separator == b' ' { b'\t' } else { separator }] {
            edges[byte as usize] = true;
        }
        let at = if text.starts_with(b"\xef\xbb\xbf") { 3 } else { 0 };
        Self { lines: Lines::default(), escapes, broken: 0, text, at, separator, edges }
    }

    /// Replaces the cells of `batch` with those of the next `rows` rows.
    pub fn fill(&mut self, batch: &mut Batch, rows: usize) {
        batch.near.iter_mut().for_each(Vec::clear);
        batch.far.clear();
        let last = self.lines.numbers.len().saturating_add(rows);
        while self.at < self.text.len() && self.lines.numbers.len() < last {
            self.at = self.scan_line(batch, self.at);
        }
    }

    fn scan_line(&mut self, batch: &mut Batch, mut at: usize) -> usize {
        self.lines.count += 1;
        let (mut fields, mut filled) = (0, false);
        loop {
            let (cell, edge) = self.scan_cell(self.skip_padding(at));
            if cell.start < cell.end {
                filled = true;
                batch.column(fields).push(cell);
            }
            fields += 1;
            if self.separator != b' ' && self.text.get(edge) == Some(&self.separator) {
                at = edge + 1;
                continue;
            }
            at = self.skip_padding(edge);
            if let Some(next) = self.next_line(at) {
                if filled {
                    self.lines.numbers.push(self.lines.count as i32);
                    self.lines.fields.push(fields as i32);
                }
                return next;
            }
            at += usize::from(self.separator != b' ');
        }
    }

    /// The cell that starts at `start`, and the position after it.
    #[inline(always)]
    fn scan_cell(&mut self, mut start: usize) -> (Cell, usize) {
        let text = self.text;
        let close = (text.get(start) == Some(&b'"')).then(|| self.closing_quote(start));
        let mut end = start;
        let edge = if let Some(Ok(close)) = close {
            (start, end) = (start + 1, close);
            close + 1
        } else {
            while !self.is_edge(end) {
                end += 1;
            }
            self.broken += usize::from(close.is_some());
            if matches!(close, Some(Err(stop)) if stop >= end) {
                self.lines.unpaired.push(self.lines.count as i32);
            }
            end
        };
        while start < end && text[end - 1].is_ascii_whitespace() {
            end -= 1;
        }
        while start < end && text[start].is_ascii_whitespace() {
            start += 1;
        }
        let (row, quoted) = (self.lines.numbers.len() as u32, matches!(close, Some(Ok(_))));
        (Cell { row, start: start as u32, end: end as u32, quoted }, edge)
    }
}

impl Batch {
    #[inline]
    fn column(&mut self, position: usize) -> &mut Vec<Cell> {
        if position >= NEAR {
            return self.far.entry(position).or_default();
        }
        if position >= self.near.len() {
            self.near.resize_with(position + 1, Vec::new);
        }
        &mut self.near[position]
    }

    /// The columns that have a filled cell, with their positions.
    pub fn filled(&self) -> impl Iterator<Item = (usize, &[Cell])> {
        let far = self.far.iter().map(|(position, cells)| (*position, cells));
        let all = self.near.iter().enumerate().chain(far);
        all.filter(|(_, cells)| !cells.is_empty()).map(|(position, cells)| (position, &cells[..]))
    }
}
