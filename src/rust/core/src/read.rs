//! A quick look through a text file, for what its reader would hide.

use std::io::{BufRead, BufReader, Read, Result, Seek};

/// How a spreadsheet's errors start, after their `#`.
const ERRORS: [&[u8]; 6] = [b"DIV", b"VAL", b"NUM", b"NUL", b"NAM", b"REF"];

/// Whether the text has a spreadsheet's error, such as `#REF!`. `#N/A` is one unless `allow_na`.
pub fn has_spreadsheet_error(text: impl Read + Seek, allow_na: bool) -> Result<bool> {
    let mut text = BufReader::with_capacity(1 << 16, text);
    let mut next = Vec::new();
    while text.skip_until(b'#')? > 0 {
        next.clear();
        let count = text.by_ref().take(3).read_to_end(&mut next)?;
        if ERRORS.contains(&next.as_slice()) || (!allow_na && next == b"N/A") {
            return Ok(true);
        }
        text.seek_relative(-(count as i64))?;
    }
    Ok(false)
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::has_spreadsheet_error;

    #[test]
    fn errors_are_found_anywhere_and_other_marks_are_not() {
        let found =
            |text: &str, allow_na| has_spreadsheet_error(Cursor::new(text), allow_na).unwrap();
        for padding in [0, 65_532, 65_533, 65_534, 65_535] {
            assert!(found(&format!("{}#,#REF!", "1".repeat(padding)), true));
        }
        assert!(found("1,#N/A", false));
        assert!(!found("#3,#N/A,#", true));
    }
}
