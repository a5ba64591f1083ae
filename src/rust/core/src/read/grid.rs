//! Delimited text as columns. One batch of rows is split while the one before it is added to its
//! columns, so the cells of a long file are never all in memory.

use std::collections::{BTreeMap, HashMap};
use std::mem::swap;

use rayon::prelude::*;

use super::column::{Builder, Column, Spelt};
use super::split::{Batch, Lines, Scanner};

const BATCH_ROWS: usize = 16_384;

pub struct Request<'a> {
    pub separator: u8,
    pub spelt: Spelt<'a>,
    /// The position of the one column that is wanted.
    pub only: Option<usize>,
    pub most_columns: usize,
    pub most_cells: usize,
}

pub struct Grid {
    pub lines: Lines,
    /// The positions of the columns that have a filled cell.
    pub positions: Vec<usize>,
    /// `None` if the rows and columns passed a limit, where the reading stopped.
    pub columns: Option<Vec<Column>>,
}

impl Grid {
    pub fn split(text: &[u8], request: &Request) -> Self {
        let mut scanner = Scanner::new(text, request.separator);
        let size = BATCH_ROWS.max(request.spelt.margin.saturating_add(1));
        // Whether a row is near the end is known only once a further batch has been split.
        let [mut ready, mut ahead, mut spare] = [(); 3].map(|()| Batch::default());
        scanner.fill(&mut ready, size);
        scanner.fill(&mut ahead, size);
        let mut builders = BTreeMap::new();
        loop {
            let rows = scanner.lines.numbers.len();
            let wanted = |position| request.only.unwrap_or(position) == position;
            let cells: HashMap<_, _> = ready.filled().filter(|(j, _)| wanted(*j)).collect();
            let new: Vec<_> = cells.keys().copied().filter(|j| !builders.contains_key(j)).collect();
            let width = builders.len() + new.len();
            if width > request.most_columns || width * rows > request.most_cells {
                let positions = builders.into_keys().chain(new).collect();
                return Self { lines: scanner.lines, positions, columns: None };
            }
            if ready.filled().next().is_none() {
                break;
            }
            builders
                .extend(new.into_iter().map(|position| (position, Builder::new(scanner.escapes))));
            let add = || {
                builders.par_iter_mut().for_each(|(position, builder)| {
                    let cells = cells.get(position).copied().unwrap_or_default();
                    builder.extend(text, cells, rows, &request.spelt);
                });
            };
            rayon::join(|| scanner.fill(&mut spare, size), add);
            swap(&mut ready, &mut ahead);
            swap(&mut ahead, &mut spare);
        }
        let rows = scanner.lines.numbers.len();
        let (positions, columns) = builders
            .into_iter()
            .map(|(position, builder)| (position, builder.finish(rows)))
            .unzip();
        Self { lines: scanner.lines, positions, columns: Some(columns) }
    }
}

#[cfg(test)]
mod tests {
    use super::{BATCH_ROWS, Grid, Request, Spelt};

    fn split(text: &str) -> Grid {
        let spelt = Spelt { margin: 1, marks: vec![] };
        let request =
            Request { separator: b',', spelt, only: None, most_columns: 9, most_cells: usize::MAX };
        Grid::split(text.as_bytes(), &request)
    }

    #[test]
    fn empty_lines_and_columns_are_counted_and_not_stored() {
        let grid = split(&format!("a,b\r\n\r{}x\n,,\n\"1\n,\" ,2", ",".repeat(20_000)));
        assert_eq!(grid.positions, [0, 1, 20_000]);
        assert_eq!((grid.lines.numbers, grid.lines.fields), (vec![1, 3, 5], vec![2, 20_001, 2]));
        assert!(split(&"x,".repeat(10)).columns.is_none());
    }

    #[test]
    fn an_open_quotation_mark_is_reported_and_swallows_nothing() {
        let lines = split("\"Big\" Tom,1\n\"open,2\ny,3\n").lines;
        assert_eq!((lines.fields, lines.unpaired), (vec![2, 2, 2], vec![2]));
    }

    #[test]
    fn a_backslash_escapes_only_in_a_file_that_needs_it_to() {
        let first = |text| split(text).columns.unwrap().remove(0).values;
        assert_eq!(first(r#""a\"",b",1"#), b"\0a\\\",b\0");
        assert_eq!(first(r#""a \"b\", c",1"#), b"\0a \"b\", c\0");
        assert_eq!(first(r#""c:\","say \"hi\"""#), b"\0c:\\\0");
    }

    #[test]
    fn the_ends_keep_their_texts_and_a_number_stands_for_the_rest() {
        for rows in [3, BATCH_ROWS, BATCH_ROWS + 1, 2 * BATCH_ROWS, 3 * BATCH_ROWS + 1] {
            let lines: Vec<_> = (1..=rows).map(|row| row.to_string()).collect();
            let column = &split(&lines.join("\n")).columns.unwrap()[0];
            assert_eq!(column.values, format!("\x001\x002\x00{rows}\x00").as_bytes());
            assert!(column.numbers.iter().flatten().copied().eq((1..=rows).map(|row| row as f64)));
        }
    }
}
