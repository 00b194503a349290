//! The experiments. Each has a `cost`, which paces the progress bar and is 0 when no selected
//! scheme takes part, and a `run`, which adds each row as soon as it is finished.

mod failover;
mod membership;
mod probe_gen;
mod resources;
mod seeds;
mod sweeps;
mod theory;
mod weights;

use std::time::Instant;

use serde::{Deserialize, Serialize};
use strum::{Display, EnumIter, EnumString, IntoEnumIterator, IntoStaticStr};

use crate::error::Stop;
use crate::harness::{Harness, Stage, owner_table};
use crate::results::{Machine, Rows};
use crate::{Config, Error, Observer, Results};

/// One part of the evaluation. It parses from and displays as its name in kebab case.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    Display,
    EnumIter,
    EnumString,
    IntoStaticStr,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Experiment {
    /// Every metric for every scheme, overall and for each failure size.
    Overall,
    /// LRH against its candidate count.
    Candidates,
    /// The plain ring against its tokens per node.
    RingVnodes,
    /// MPCH against its probe count.
    MpchProbes,
    /// MPCH against its tokens per node.
    MpchVnodes,
    /// MPCH's probe generation, alone and within a lookup.
    ProbeGen,
    /// Churn when nodes join and leave.
    Membership,
    /// How closely shares follow weights.
    Weights,
    /// The paper's formulas against measurement.
    Theory,
    /// The spread of balance over ring seeds.
    Seeds,
    /// The size of each scheme's tables.
    Memory,
    /// Build and lookup time alone, for profilers. No preset includes it.
    Speed,
}

impl Experiment {
    /// Every experiment's name.
    pub fn names() -> impl Iterator<Item = &'static str> {
        Self::iter().map(Into::into)
    }

    pub(crate) fn cost(self, config: &Config) -> f64 {
        match self {
            Self::Overall => failover::cost(config),
            Self::Candidates => sweeps::candidates(config).cost(config),
            Self::RingVnodes => sweeps::ring_vnodes(config).cost(config),
            Self::MpchProbes => sweeps::mpch_probes(config).cost(config),
            Self::MpchVnodes => sweeps::mpch_vnodes(config).cost(config),
            Self::ProbeGen => probe_gen::cost(config),
            Self::Membership => membership::cost(config),
            Self::Weights => weights::cost(config),
            Self::Theory => theory::cost(config),
            Self::Seeds => seeds::cost(config),
            Self::Memory => resources::memory_cost(config),
            Self::Speed => resources::speed_cost(config),
        }
    }

    fn run(self, harness: &Harness, rows: &mut Rows) -> Result<(), Stop> {
        let config = harness.config;
        match self {
            Self::Overall => failover::run(harness, &mut rows.overall, &mut rows.by_failures),
            Self::Candidates => sweeps::candidates(config).run(harness, &mut rows.candidates),
            Self::RingVnodes => sweeps::ring_vnodes(config).run(harness, &mut rows.ring_vnodes),
            Self::MpchProbes => sweeps::mpch_probes(config).run(harness, &mut rows.mpch_probes),
            Self::MpchVnodes => sweeps::mpch_vnodes(config).run(harness, &mut rows.mpch_vnodes),
            Self::ProbeGen => probe_gen::run(harness, &mut rows.probe_gen),
            Self::Membership => membership::run(harness, &mut rows.membership),
            Self::Weights => weights::run(harness, &mut rows.weights),
            Self::Theory => theory::run(harness, &mut rows.theory),
            Self::Seeds => seeds::run(harness, &mut rows.seeds),
            Self::Memory => resources::memory(harness, &mut rows.memory),
            Self::Speed => resources::speed(harness, &mut rows.speed),
        }
    }
}

/// Runs the experiments that `config` selects.
///
/// An error means that nothing was run. A run that ends early returns its finished rows, and
/// [`Results::stopped_by`] says why.
pub fn run(config: &Config, observer: &dyn Observer) -> Result<Results, Error> {
    config.validate()?;
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(config.threads)
        .build()
        .map_err(|cause| Error::Resources(format!("cannot start the threads: {cause}")))?;
    let owners = owner_table(config.keys)?;
    let plan: Vec<(Experiment, f64)> = Experiment::iter()
        .filter(|experiment| config.experiments.contains(experiment))
        .map(|experiment| (experiment, experiment.cost(config)))
        .filter(|&(_, cost)| cost > 0.0)
        .collect();
    let run_cost = plan.iter().map(|(_, cost)| cost).sum();

    let started = Instant::now();
    let mut rows = Rows::default();
    let outcome = pool.install(|| {
        plan.iter().try_fold(0.0, |start, &(experiment, cost)| {
            let stage = Stage {
                experiment,
                start,
                cost,
                run_cost,
            };
            let harness = Harness::new(config, &owners, observer, stage);
            harness.advance(0.0)?;
            experiment.run(&harness, &mut rows)?;
            Ok::<_, Stop>(start + cost)
        })
    });
    let machine = Machine {
        arch: std::env::consts::ARCH.into(),
        kernel: kernel(),
        threads: pool.current_num_threads(),
        seconds: started.elapsed().as_secs_f64(),
        peak_memory_bytes: peak_memory_bytes(),
    };
    let stopped_by = outcome.err().map(|stop| stop.to_string());
    Ok(Results::new(config.clone(), machine, rows, stopped_by))
}

fn kernel() -> String {
    let ring: Result<lrh::Ring, _> = lrh::Ring::new(["node"]);
    ring.map_or_else(|_| "unknown".into(), |ring| ring.kernel().to_string())
}

fn peak_memory_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    let kibibytes: u64 = line.strip_suffix("kB")?.trim().parse().ok()?;
    Some(kibibytes * 1024)
}
