//! Measured data: a file of two columns becomes a definition in the problem's text, so that links and run files hold it.

use crate::refusal::{Kind, Refusal};
use crate::special::MAX_TABLE_POINTS;

/// `text` with the line `name(s) = interp(s, [...], [...])`, in place of any earlier such line.
///
/// Columns are parted by commas, semicolons, tabs or spaces. With any but commas, a number may have a decimal comma.
/// Rows without a number may come first, as headings.
pub fn with_table(text: &str, name: &str, file: &str) -> Result<String, Refusal> {
    let refuse = |message: String| Refusal::new(Kind::File, message);
    if !name.starts_with(char::is_alphabetic) || !name.chars().all(|c| c.is_alphanumeric() || c == '_') {
        return Err(refuse(format!("`{name}` cannot name the data. Use a name such as `f`.")));
    }
    let file = file.replace("\r\n", "\n");
    let lines = file.split(['\n', '\r']).map(str::trim).zip(1..);
    let is_filled = |line: &str| !line.starts_with("# ") && line.contains(|c| !",;\"`# \t".contains(c));
    let rows = lines.filter(|row| is_filled(row.0));
    // One for the whole file, or a row that lacks a cell could be split at its decimal comma.
    let mut numeric = rows
        .clone()
        .map(|row| row.0)
        .filter(|line| line.trim_start_matches(['"', '-', '+']).starts_with(char::is_numeric));
    let separator = [';', '\t'].into_iter().find(|&own| numeric.clone().any(|line| line.contains(own)));
    let separator = separator.unwrap_or(if numeric.all(|line| line.contains(',')) { ',' } else { ' ' });
    let rows = rows.skip_while(|row| {
        cells(row.0, separator).iter().all(|cell| cell.0.is_none()) && !row.0.starts_with(char::is_numeric)
    });
    let numbers = rows.clone().flat_map(|row| cells(row.0, separator)).filter(|cell| cell.0.is_some());
    check_marks(numbers.map(|cell| cell.1))?;
    let (mut points, mut values, mut last) = (Vec::new(), Vec::new(), f64::NEG_INFINITY);
    for (line, number) in rows {
        let cells = cells(line, separator);
        let [(Some(at), point), (Some(_), value)] = &cells[..] else {
            return Err(refuse(format!("Line {number} of the data does not hold exactly two numbers.")));
        };
        if *at <= last {
            return Err(refuse(format!(
                "The first column of the data must increase, but on line {number} it does not."
            )));
        }
        last = *at;
        points.push(point.replace(',', "."));
        values.push(value.replace(',', "."));
    }
    if !(2..=MAX_TABLE_POINTS).contains(&points.len()) {
        return Err(refuse(format!("The data has {} rows, and needs from 2 to {MAX_TABLE_POINTS}.", points.len())));
    }
    let head = format!("{name}(s) = interp(s, [");
    let kept: Vec<&str> = text.lines().filter(|line| !line.starts_with(&head)).collect();
    Ok(format!("{}\n{head}{}], [{}])", kept.join("\n"), points.join(", "), values.join(", ")))
}

/// Each cell's value if it is a number, and its digits.
fn cells(line: &str, separator: char) -> Vec<(Option<f64>, String)> {
    let cell = |cell: &str| {
        let digits = cell.trim().trim_matches('"').trim().trim_start_matches('+').replace('−', "-");
        (digits.replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite()), digits)
    };
    let filled = line.trim_end_matches(separator).split(separator).filter(|cell| separator != ' ' || !cell.is_empty());
    filled.map(cell).collect()
}

/// Refuses numbers in which a comma or a point may group the thousands.
fn check_marks(numbers: impl Iterator<Item = String>) -> Result<(), Refusal> {
    let (mut has_point, mut example, mut has_decimal_comma) = (false, None, false);
    for number in numbers {
        has_point |= number.contains('.');
        if let Some((whole, rest)) = number.trim_start_matches('-').split_once(',') {
            has_decimal_comma |= rest.len() != 3 || whole.len() > 3 || whole.starts_with('0');
            example.get_or_insert(number.clone());
        }
    }
    match example.filter(|_| has_point || !has_decimal_comma) {
        Some(number) => {
            let message =
                format!("The data has {number}, whose mark may part decimals or thousands. Write decimal points only.");
            Err(Refusal::new(Kind::File, message))
        }
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PROBLEM: &str = "u' = f(t); u(0) = 0; t in [0, 2]";

    #[test]
    fn the_usual_ways_to_write_two_columns_give_one_table() {
        let plain = with_table(PROBLEM, "f", "0,1.5\n2,-3\n").unwrap();
        assert_eq!(plain, format!("{PROBLEM}\nf(s) = interp(s, [0, 2], [1.5, -3])"));
        crate::parse(&plain).unwrap();
        for file in [
            "time,force (N)\r\n0,1.5\r\n2,-3",
            "\"t\";\"F\"\n0;1,5\n2;−3\n;\n",
            "# logger 7\n0\t+1.5\t\n\n2\t-3\n",
            "sep=,\nRun 7\n\nt,f\ns,N\n0,1.5\n2,-3",
            "  0   1.5\r  2  -3\r",
            "\"0\", \"1.5\"\n\"2\", \"-3\"",
        ] {
            assert_eq!(with_table(PROBLEM, "f", file).unwrap(), plain, "{file:?}");
        }
        assert_eq!(with_table(&plain, "f", "0 1.5\n2 -3").unwrap(), plain);
    }

    #[test]
    fn no_row_is_dropped_without_a_word() {
        for (file, cause) in [
            ("0,1,5\n2,3,0", "Line 1"),
            ("0,\n1,2\n2,3", "Line 1"),
            ("t,f\n0,1\n1,NaN\n2,3", "Line 3"),
            ("t,f\n#VALUE!,1\n1,1\n2,3", "Line 2"),
            ("0,1\n0,2", "line 2"),
            ("0;1\n1,5\n2;3", "Line 2"),
            ("0\t1,500\n2\t900", "decimals or thousands"),
            ("0;1.500\n2;0,5", "decimals or thousands"),
            ("t,f\n0,1", "1 rows"),
        ] {
            assert!(with_table(PROBLEM, "f", file).unwrap_err().message.contains(cause), "{file:?}");
        }
    }
}
