//! The ring behind a Python `Ring`, which threads read and replace without the GIL.

use std::sync::{Arc, Mutex, PoisonError};

use arc_swap::{ArcSwap, Guard};
use pyo3::prelude::*;
use pyo3::sync::MutexExt;
use pyo3::types::PyString;

use crate::error::from_ring;

/// A ring and its nodes' names as Python strings, so that a lookup allocates nothing.
pub struct Snapshot {
    pub ring: lrh::Ring,
    pub names: Vec<Py<PyString>>,
}

impl Snapshot {
    fn new(py: Python<'_>, ring: lrh::Ring) -> Self {
        let names = ring.nodes().map(|n| PyString::new(py, n.name()).unbind());
        Self {
            names: names.collect(),
            ring,
        }
    }

    #[inline]
    pub fn name<'py>(&self, py: Python<'py>, node: lrh::Member<'_, ()>) -> Bound<'py, PyString> {
        self.names[node.index()].bind(py).clone()
    }
}

pub struct State {
    current: ArcSwap<Snapshot>,
    /// Changes take turns, so that none is lost in a rebuild.
    writer: Mutex<()>,
}

impl State {
    pub fn new(py: Python<'_>, ring: lrh::Ring) -> Self {
        Self {
            current: ArcSwap::from_pointee(Snapshot::new(py, ring)),
            writer: Mutex::new(()),
        }
    }

    #[inline]
    pub fn load(&self) -> Guard<Arc<Snapshot>> {
        self.current.load()
    }

    /// Applies a change that needs no rebuild.
    pub fn change(
        &self,
        py: Python<'_>,
        change: impl FnOnce(&lrh::Ring) -> Result<(), lrh::Error>,
    ) -> PyResult<()> {
        let turn = self.writer.lock_py_attached(py);
        let _turn = turn.unwrap_or_else(PoisonError::into_inner);
        change(&self.load().ring).map_err(from_ring)
    }

    /// Builds the next ring from the present one with the GIL released, and swaps it in.
    pub fn rebuild(
        &self,
        py: Python<'_>,
        build: impl FnOnce(&lrh::Ring) -> Result<lrh::Ring, lrh::Error> + Send,
    ) -> PyResult<()> {
        self.change(py, |old| {
            let new = py.detach(|| build(old))?;
            self.current.store(Arc::new(Snapshot::new(py, new)));
            Ok(())
        })
    }
}
