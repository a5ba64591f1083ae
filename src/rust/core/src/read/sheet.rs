//! What a sheet's XML shows and its reader does not tell: where the filled cells are, before a grid
//! is allocated for them, which hold errors, and which are merged.

#[derive(Default)]
pub struct Outline {
    /// Each filled cell's row and column, counted from 1.
    pub rows: Vec<i32>,
    pub columns: Vec<i32>,
    /// Each one's style, counted from 0.
    pub styles: Vec<i32>,
    /// The positions among those of the errors other than `#N/A`.
    pub errors: Vec<usize>,
    /// The top row, left column and bottom row of each merged range in turn.
    pub merged: Vec<i32>,
}

fn attribute<'a>(tag: &'a str, name: &str) -> Option<&'a str> {
    let mut pairs = tag.split_ascii_whitespace().filter_map(|pair| pair.split_once('='));
    pairs.find(|(key, _)| *key == name).map(|(_, value)| value.trim_matches(['"', '\'', '/']))
}

/// The row, if it has one, and the column of an address such as `B7`.
fn locate(address: &str) -> (Option<i32>, i32) {
    let number = address.trim_start_matches(|c: char| c.is_ascii_uppercase());
    let letters = address[..address.len() - number.len()].bytes();
    let add =
        |sum: i32, letter: u8| sum.saturating_mul(26).saturating_add(i32::from(letter - b'@'));
    (number.parse().ok(), letters.fold(0, add))
}

impl Outline {
    pub fn of_sheet(xml: &str) -> Self {
        let mut outline = Self::default();
        // A row or cell with no address follows the one before it.
        let (mut row, mut column, mut open, mut error) = (0_i32, 0_i32, false, false);
        let mut style = 0;
        for (tag, content) in xml.split('<').filter_map(|piece| piece.split_once('>')) {
            let name = tag.split_ascii_whitespace().next().unwrap_or_default();
            match name.rsplit(':').next() {
                _ if name.starts_with('/') => {}
                Some("row") => {
                    let given = attribute(tag, "r").and_then(|number| number.parse().ok());
                    (row, column) = (given.unwrap_or(row.saturating_add(1)), 0);
                }
                Some("c") => {
                    column = column.saturating_add(1);
                    if let Some((own_row, own_column)) = attribute(tag, "r").map(locate) {
                        (row, column) = (own_row.unwrap_or(row), own_column);
                    }
                    style = attribute(tag, "s").and_then(|own| own.parse().ok()).unwrap_or(0);
                    (open, error) = (true, attribute(tag, "t") == Some("e"));
                }
                Some("v" | "t") if open && !content.is_empty() => {
                    if error && content != "#N/A" {
                        outline.errors.push(outline.rows.len());
                    }
                    outline.rows.push(row);
                    outline.columns.push(column);
                    outline.styles.push(style);
                    open = false;
                }
                Some("mergeCell") => {
                    let corners = attribute(tag, "ref").and_then(|range| range.split_once(':'));
                    let corners = corners.map(|(first, last)| (locate(first), locate(last)));
                    if let Some(((Some(top), left), (Some(bottom), _))) = corners {
                        outline.merged.extend([top, left, bottom]);
                    }
                }
                _ => {}
            }
        }
        outline
    }
}

#[cfg(test)]
mod tests {
    use super::Outline;

    #[test]
    fn filled_cells_and_errors_are_found_with_or_without_addresses() {
        let outline = Outline::of_sheet(
            "<row><c><v>1</v></c><c s='1'/><c t='e'><v>#N/A</v></c></row><x:row r=\"7\">\
             <x:c t=\"e\" r=\"XFD7\"><x:f>1/0</x:f><x:v>#DIV/0!</x:v></x:c></x:row>",
        );
        assert_eq!((outline.rows, outline.columns), (vec![1, 1, 7], vec![1, 3, 16_384]));
        assert_eq!(outline.errors, [2]);
    }

    #[test]
    fn styles_and_merged_ranges_are_found() {
        let outline = Outline::of_sheet(
            "<row><c s='3'><v>1</v></c><c><v>2</v></c></row>\
             <mergeCells count='2'><mergeCell ref=\"AB2:AC9\"/><mergeCell ref='A1'/></mergeCells>",
        );
        assert_eq!((outline.styles, outline.merged), (vec![3, 0], vec![2, 28, 9]));
    }
}
