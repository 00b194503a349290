//! Every kind of file, as people save it.

mod edits;
mod lists;
mod saved;
mod upstream;

use std::fs;

use lrh::Ring;
use lrh_files::{LoadOptions, RingFile};

/// The ring and its warnings, or the error, without the folder's name.
fn read_with(
    name: &str,
    bytes: impl AsRef<[u8]>,
    options: &LoadOptions,
) -> Result<(Ring, String), String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    fs::write(&path, bytes).unwrap();
    let prefix = folder.path().join("").display().to_string();
    let show = |error: lrh_files::Error| error.to_string().replace(&prefix, "");
    let mut warnings = Vec::new();
    let file = RingFile::read(&path).map_err(show)?;
    let ring = file
        .build(options, |warning| warnings.push(show(warning)))
        .map_err(show)?;
    Ok((ring, warnings.join("\n")))
}

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Result<(Ring, String), String> {
    read_with(name, bytes, &LoadOptions::default())
}

/// The nodes as `name/weight/zone`, sorted by name.
fn nodes(ring: &Ring) -> String {
    let nodes = ring.nodes().map(|node| {
        let down = if node.is_down() { "/down" } else { "" };
        format!(
            "{}/{}/{}{down}",
            node.name(),
            node.weight(),
            node.zone().unwrap_or_default()
        )
    });
    nodes.collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_refused(name: &str, bytes: impl AsRef<[u8]>, expected: &str) {
    let shown = bytes.as_ref().escape_ascii().to_string();
    match read(name, bytes) {
        Ok((ring, _)) => panic!("{shown} was read as {}", nodes(&ring)),
        Err(error) => assert!(
            error.starts_with(name) && error.contains(expected),
            "{shown}: {error}"
        ),
    }
}

fn utf16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(bytes_of)
        .collect()
}
