//! Errors that name the file and the line.

use std::fmt::{self, Display};
use std::io;
use std::path::{Path, PathBuf};

/// Why a file could not be read or written. It displays as `FILE: line N: cause`.
///
/// When the operating system refused, [`source`](std::error::Error::source) is the [`io::Error`].
#[derive(Debug)]
pub struct Error {
    path: PathBuf,
    fault: Fault,
}

impl Error {
    /// The line at fault, counted from 1, if the cause is in one place.
    pub fn line(&self) -> Option<usize> {
        self.fault.line
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", self.path.display())?;
        if let Some(line) = self.fault.line {
            write!(f, "line {line}: ")?;
        }
        f.write_str(&self.fault.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.fault.io.as_ref().map(|error| error as _)
    }
}

/// An error or a warning that does not know its file yet.
#[derive(Debug)]
pub struct Fault {
    line: Option<usize>,
    message: String,
    io: Option<io::Error>,
}

impl Fault {
    pub fn new(message: impl Display) -> Self {
        Self::near(None, message)
    }

    pub fn at(line: usize, message: impl Display) -> Self {
        Self::near(Some(line), message)
    }

    pub fn near(line: Option<usize>, message: impl Display) -> Self {
        Self {
            line,
            message: message.to_string(),
            io: None,
        }
    }

    pub fn io(action: &str, error: io::Error) -> Self {
        Self {
            line: None,
            message: format!("cannot {action}: {error}"),
            io: Some(error),
        }
    }

    pub fn too_many_nodes() -> Self {
        Self::new(format!(
            "more than the limit of {} nodes",
            lrh::limits::NODES
        ))
    }

    pub fn in_file(self, path: &Path) -> Error {
        Error {
            path: path.to_owned(),
            fault: self,
        }
    }
}

/// Text from a file, made safe and short enough for a message.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
