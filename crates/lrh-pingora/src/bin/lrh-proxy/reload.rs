//! Reads the ring file, at the start and whenever it changes.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwap;
use lrh_files::{LoadOptions, RingFile};

use crate::routes::Routes;

const POLL_INTERVAL: Duration = Duration::from_millis(200);

pub struct RingSource {
    path: PathBuf,
    options: LoadOptions,
    /// The contents that were last loaded or refused; `None` if the file could not be read.
    judged: Option<Vec<u8>>,
}

impl RingSource {
    pub fn new(path: PathBuf, options: LoadOptions) -> Self {
        Self {
            judged: read(&path),
            path,
            options,
        }
    }

    pub fn load(&self, previous: Option<&Routes>) -> Result<Routes, String> {
        let ring = RingFile::read(&self.path)
            .and_then(|file| file.build(&self.options, |warning| log::warn!("{warning}")))
            .map_err(|error| error.to_string())?;
        Routes::new(ring, previous).map_err(|cause| format!("{}: {cause}", self.path.display()))
    }

    /// Compares contents, not times, which also catches a renamed file or a swapped symbolic link.
    pub fn watch(mut self, routes: &ArcSwap<Routes>) {
        let mut last_seen = self.judged.clone();
        loop {
            std::thread::sleep(POLL_INTERVAL);
            let contents = read(&self.path);
            // Half of a node list is a valid node list, so wait until the writer has finished.
            if contents != last_seen {
                last_seen = contents;
            } else if contents != self.judged {
                self.judged = contents;
                self.reload(routes);
            }
        }
    }

    fn reload(&self, routes: &ArcSwap<Routes>) {
        match self.load(Some(&routes.load_full())) {
            Ok(new) => {
                let (nodes, fingerprint) = (new.ring().len(), new.ring().fingerprint());
                routes.store(Arc::new(new));
                log::info!("reloaded the ring: {nodes} nodes, fingerprint {fingerprint}");
            }
            Err(error) => log::error!("keeping the old ring: {error}"),
        }
    }
}

/// Only regular files are watched: reading a pipe here would use it up.
fn read(path: &Path) -> Option<Vec<u8>> {
    path.is_file().then(|| std::fs::read(path).ok())?
}
