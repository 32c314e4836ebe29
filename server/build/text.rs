//! Makes the style sheets and scripts smaller to send, and changes nothing that they do.

use std::fs;
use std::path::Path;

use crate::Result;

/// The file with its sheets in the place of each `@import`, and without indentation or lines of comment.
pub fn compacted(path: &Path) -> Result<String> {
    let mut text = String::new();
    for line in fs::read_to_string(path)?.lines().map(str::trim) {
        let is_one_comment = line.starts_with("/*") && line.find("*/").is_some_and(|end| end + 2 == line.len());
        if let Some(name) = line.strip_prefix("@import \"").and_then(|rest| rest.strip_suffix("\";")) {
            text += &compacted(&path.with_file_name(name))?;
        } else if !(line.is_empty() || line.starts_with("//") || is_one_comment) {
            text.extend([line, "\n"]);
        }
    }
    Ok(text)
}
