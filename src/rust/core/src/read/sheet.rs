//! What a sheet's XML shows and its reader does not tell: where the filled cells are, before a grid
//! is allocated for them, and which hold errors.

#[derive(Default)]
pub struct Outline {
    /// Each filled cell's row and column, counted from 1.
    pub rows: Vec<i32>,
    pub columns: Vec<i32>,
    /// The positions among those of the errors other than `#N/A`.
    pub errors: Vec<usize>,
}

fn attribute<'a>(tag: &'a str, name: &str) -> Option<&'a str> {
    let mut pairs = tag.split_ascii_whitespace().filter_map(|pair| pair.split_once('='));
    pairs.find(|(key, _)| *key == name).map(|(_, value)| value.trim_matches(['"', '\'', '/']))
}

impl Outline {
    pub fn of_sheet(xml: &str) -> Self {
        let mut outline = Self::default();
        // A row or cell with no address follows the one before it.
        let (mut row, mut column, mut open, mut error) = (0_i32, 0_i32, false, false);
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
                    if let Some(address) = attribute(tag, "r") {
                        let number = address.trim_start_matches(|c: char| c.is_ascii_uppercase());
                        row = number.parse().unwrap_or(row);
                        column =
                            address[..address.len() - number.len()].bytes().fold(0, |sum, c| {
                                sum.saturating_mul(26).saturating_add(i32::from(c - b'@'))
                            });
                    }
                    (open, error) = (true, attribute(tag, "t") == Some("e"));
                }
                Some("v" | "t") if open && !content.is_empty() => {
                    if error && content != "#N/A" {
                        outline.errors.push(outline.rows.len());
                    }
                    outline.rows.push(row);
                    outline.columns.push(column);
                    open = false;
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
}
