//! What all experiments share: keys, failure sets, progress and the request to stop.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use crate::error::Stop;
use crate::random::{Purpose, Stream};
use crate::{Config, Error, Experiment};

/// Keys handed to a router at a time.
pub(crate) const CHUNK: usize = 4096;

/// Follows a run, and can end it. `()` does neither.
pub trait Observer: Sync {
    /// `experiment` is under way, and about `done` of the whole run's time, from 0 to 1, is past.
    fn progress(&self, experiment: Experiment, done: f64) {
        let _ = (experiment, done);
    }

    /// Asked often, from any thread. Once it is true the run returns the rows it has finished.
    fn should_stop(&self) -> bool {
        false
    }
}

impl Observer for () {}

/// The part of the run's estimated cost that one experiment takes up.
#[derive(Clone, Copy)]
pub(crate) struct Stage {
    pub experiment: Experiment,
    pub start: f64,
    pub cost: f64,
    pub run_cost: f64,
}

pub(crate) struct Harness<'a> {
    pub config: &'a Config,
    /// Each key's owner in the last all-alive pass. Keys are made again from their index.
    pub owners: &'a [AtomicU32],
    observer: &'a dyn Observer,
    stage: Stage,
    spent: AtomicU64,
}

pub(crate) fn owner_table(keys: u64) -> Result<Vec<AtomicU32>, Error> {
    let refusal = || Error::Resources(format!("no memory for {keys} keys at 4 bytes each"));
    let len = usize::try_from(keys).map_err(|_| refusal())?;
    let mut owners = Vec::new();
    owners.try_reserve_exact(len).map_err(|_| refusal())?;
    owners.resize_with(len, AtomicU32::default);
    Ok(owners)
}

impl<'a> Harness<'a> {
    pub fn new(
        config: &'a Config,
        owners: &'a [AtomicU32],
        observer: &'a dyn Observer,
        stage: Stage,
    ) -> Self {
        Self {
            config,
            owners,
            observer,
            stage,
            spent: AtomicU64::new(0),
        }
    }

    pub fn keys(&self) -> Stream {
        Stream::new(self.config.seed, Purpose::Keys)
    }

    /// The liveness flags that every scheme gets for this failure size and repeat.
    pub fn survivors(&self, failed: u32, repeat: u32) -> Vec<bool> {
        let draws = Stream::new(self.config.seed, Purpose::Failures);
        let draws = draws.fork(failed.into()).fork(repeat.into());
        draws.survivors(self.config.nodes, failed)
    }

    pub fn check(&self) -> Result<(), Stop> {
        if self.observer.should_stop() {
            return Err(Stop::Interrupted);
        }
        Ok(())
    }

    /// Reports that work of this estimated cost is done.
    pub fn advance(&self, cost: f64) -> Result<(), Stop> {
        let spent = self.spent.fetch_add(cost as u64, Relaxed) as f64 + cost;
        let done = (self.stage.start + spent.min(self.stage.cost)) / self.stage.run_cost;
        self.observer.progress(self.stage.experiment, done);
        self.check()
    }
}
