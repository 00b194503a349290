//! A file that describes a ring, from reading it to writing it back.

use std::collections::HashMap;
use std::fs::File;
use std::path::{Path, PathBuf};

use lrh::{Description, Node, Ring, Scheme, Settings};

use crate::error::{Error, Fault, quoted};
use crate::kind::{Kind, has_extension};
use crate::options::LoadOptions;
use crate::saved::{self, Syntax};
use crate::text::{self, FILE_BYTES, Storage};
use crate::{atomic, doubts, list, upstream};

/// A file that has been read, for callers who need more than [`load`](crate::load): its kind, its
/// warnings, or an edit that keeps its comments.
#[derive(Debug)]
pub struct RingFile {
    path: PathBuf,
    text: String,
    storage: Storage,
    content: Content,
    _lock: Option<File>,
}

#[derive(Debug)]
enum Content {
    Saved(Syntax, Description),
    Upstream,
    List,
}

impl RingFile {
    /// Reads a file of any kind.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::read_holding(path, None).map_err(|fault| fault.in_file(path))
    }

    /// Like [`read`](Self::read), but on Unix other callers of this function for the same folder
    /// wait until the value is dropped, so that no edit overwrites another.
    pub fn read_for_edit(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::read_holding(path, atomic::lock(path)).map_err(|fault| fault.in_file(path))
    }

    fn read_holding(path: &Path, lock: Option<File>) -> Result<Self, Fault> {
        let (text, storage) = text::read(path, FILE_BYTES)?;
        let content = match Kind::of(path, &text) {
            Kind::Saved(syntax) => Content::Saved(syntax, syntax.parse(&text)?),
            Kind::Upstream => Content::Upstream,
            Kind::List => Content::List,
        };
        Ok(Self {
            path: path.to_owned(),
            text,
            storage,
            content,
            _lock: lock,
        })
    }

    /// Whether this is a saved ring file, which has its own settings, rather than a list.
    pub fn is_saved(&self) -> bool {
        matches!(self.content, Content::Saved(..))
    }

    /// Whether this is a saved ring that needs a secret.
    pub fn is_keyed(&self) -> bool {
        matches!(&self.content, Content::Saved(_, description) if description.is_keyed())
    }

    /// Whether this file holds nginx `upstream` blocks.
    pub fn is_upstream(&self) -> bool {
        matches!(self.content, Content::Upstream)
    }

    /// Builds the ring. `warn` hears of what was accepted but may be a mistake, such as a column
    /// that is not used.
    pub fn build(&self, options: &LoadOptions, mut warn: impl FnMut(Error)) -> Result<Ring, Error> {
        self.parts(options, &mut |warning| warn(warning.in_file(&self.path)))
            .and_then(|(nodes, settings)| Ring::with_settings(nodes, settings).map_err(Fault::new))
            .map_err(|fault| fault.in_file(&self.path))
    }

    fn parts(
        &self,
        options: &LoadOptions,
        warn: &mut dyn FnMut(Fault),
    ) -> Result<(Vec<Node>, Settings), Fault> {
        if let (Some(name), false) = (&options.upstream, self.is_upstream()) {
            let name = quoted(name);
            return Err(Fault::new(format!(
                "no upstream {name}: this file has no upstream block"
            )));
        }
        let listed = match &self.content {
            Content::Saved(syntax, description) => {
                check(
                    description.nodes(),
                    |index| syntax.line_of_node(&self.text, index),
                    warn,
                )?;
                let adds_secret = options.override_saved && !description.is_keyed();
                let secret = options.secret.clone().filter(|_| !adds_secret);
                let (nodes, saved) = description.clone().into_parts(secret).map_err(Fault::new)?;
                let settings = options.reconcile(saved, &nodes)?;
                return usable(nodes, settings, options);
            }
            Content::Upstream => upstream::parse(&self.text, options, warn)?,
            Content::List => {
                let spreadsheet = ["csv", "tsv"]
                    .iter()
                    .any(|end| has_extension(&self.path, end));
                list::parse(&self.text, spreadsheet, warn)?
            }
        };
        let (lines, nodes): (Vec<usize>, Vec<Node>) = listed.into_iter().unzip();
        check(&nodes, |index| Some(lines[index]), warn)?;
        let settings = options.apply(Settings::default(), &nodes);
        usable(nodes, settings, options)
    }

    /// Like [`save`](crate::save), but from TOML to TOML it changes only what differs from this
    /// file, whose comments, order and encoding are kept. This file itself keeps its syntax.
    pub fn save_as<T>(&self, path: impl AsRef<Path>, ring: &Ring<T>) -> Result<(), Error> {
        let path = path.as_ref();
        let Content::Saved(syntax, old) = &self.content else {
            return crate::save(path, ring);
        };
        if path != self.path && Syntax::for_writing(path) != *syntax {
            return crate::save(path, ring);
        }
        match syntax {
            Syntax::Toml => saved::edit(&self.text, old, &ring.describe()),
            Syntax::Json => syntax.write(&ring.describe()),
        }
        .and_then(|text| atomic::write(path, &self.storage.encode(&text)))
        .map_err(|fault| fault.in_file(path))
    }
}

/// Finds what is wrong or doubtful about a node while its line can still be told.
fn check(
    nodes: &[Node],
    line_of: impl Fn(usize) -> Option<usize>,
    warn: &mut dyn FnMut(Fault),
) -> Result<(), Fault> {
    let mut seen = HashMap::with_capacity(nodes.len());
    for (index, node) in nodes.iter().enumerate() {
        node.validate()
            .map_err(|error| Fault::near(line_of(index), error))?;
        if let Some(first) = seen.insert(node.name.as_str(), index) {
            let mut message = format!("duplicate node name {}", quoted(&node.name));
            message.extend(line_of(first).map(|line| format!(", first on line {line}")));
            return Err(Fault::near(line_of(index), message));
        }
    }
    doubts::find(nodes).for_each(|(index, doubt)| warn(Fault::near(line_of(index), doubt)));
    Ok(())
}

fn usable(
    nodes: Vec<Node>,
    settings: Settings,
    options: &LoadOptions,
) -> Result<(Vec<Node>, Settings), Fault> {
    if options.vnodes.is_some() && settings.scheme != Scheme::Lrh {
        return Err(Fault::new(format!(
            "the {} scheme fixes its own token counts, so the vnodes option cannot apply",
            settings.scheme
        )));
    }
    Ok((nodes, settings))
}
