//! Telling the kinds of file apart.

use std::path::Path;

use crate::saved::{HEADING, Syntax};
use crate::upstream;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Saved(Syntax),
    Upstream,
    List,
}

impl Kind {
    /// Any sign of a saved ring decides, so that a damaged one is never read as a list of names.
    pub fn of(path: &Path, text: &str) -> Self {
        let start = lines(text).next().unwrap_or_default();
        if starts_json(start) {
            Self::Saved(Syntax::Json)
        } else if text.starts_with(HEADING) || lines(text).any(is_toml) {
            Self::Saved(Syntax::Toml)
        } else if has_extension(path, "json") {
            Self::Saved(Syntax::Json)
        } else if has_extension(path, "toml") || start == "version" {
            Self::Saved(Syntax::Toml)
        } else if upstream::is_in(text) {
            Self::Upstream
        } else {
            Self::List
        }
    }
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension()
        .is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines()
        .map(str::trim)
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
}

fn starts_json(line: &str) -> bool {
    // A list may start with an IPv6 address in brackets.
    match line.strip_prefix('[') {
        Some(rest) => rest.is_empty() || rest.starts_with(['"', '{', ']', ' ']),
        None => line.starts_with('{'),
    }
}

fn is_toml(line: &str) -> bool {
    let key = line
        .split_once('=')
        .map(|(key, _)| key.trim_end().trim_matches(['"', '\'']));
    line.starts_with("[[") || matches!(key, Some("version" | "mapping" | "nodes"))
}
