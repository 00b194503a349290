//! `lrh`, in each configuration measured.

use std::sync::Arc;

use lrh::{Kernel, Key, Node, Ring, Secret, Settings, TuneOptions};

use crate::contender::{Contender, Lookup, Router};
use crate::keys::{Keys, Work};
use crate::peers::address;

const SHORT: &[Work] = &[Work::Short];
const BATCHED: &[Work] = &[Work::Short, Work::Long, Work::Number];

fn node(number: u32) -> Node<u32> {
    Node::new(address(number).to_string()).with_value(number)
}

pub fn ring(nodes: u32, settings: Settings) -> Ring<u32> {
    Ring::with_settings((0..nodes).map(node), settings).unwrap()
}

pub fn contenders(nodes: u32) -> Vec<Contender> {
    let defaults = Settings::default;
    let plain = move || ring(nodes, defaults());
    let span = move || ring(nodes, defaults().with_span(nodes.into()));
    let tuned = move |vnodes| {
        ring(nodes, defaults().with_vnodes(vnodes))
            .tuned(&TuneOptions::default())
            .unwrap()
            .ring
    };
    let down =
        move |every: u32| Ring::new((0..nodes).map(|n| node(n).with_down(n % every == 1))).unwrap();
    let weighted = move || {
        Ring::new((0..nodes).map(|n| node(n).with_weight([1.0, 4.0][n as usize % 2]))).unwrap()
    };
    let keyed = move || ring(nodes, defaults().with_secret(Secret::new([7; 16])));
    let variant = |contender: Contender| contender.only(SHORT).lookups_only();
    let smaller = Arc::new(ring(nodes - 1, defaults()));

    let mut contenders = vec![
        Contender::new("lrh", plain),
        Contender::new("lrh batch", move || Batch(plain()))
            .only(BATCHED)
            .lookups_only(),
        Contender::new("lrh tuned", move || tuned(256)).only(SHORT),
        Contender::new("lrh tuned, V=16", move || tuned(16)).only(SHORT),
        Contender::new("lrh span", span).only(SHORT),
        Contender::new("lrh, adding one node", move || {
            smaller.with_node(node(nodes - 1)).unwrap()
        })
        .only(&[]),
        variant(Contender::new("lrh weighted 1:4", weighted)),
        variant(Contender::new("lrh 1% down", move || down(100)))
            .unless(nodes < 100, "too few nodes"),
        variant(Contender::new("lrh 50% down", move || down(2))),
        variant(Contender::new("lrh keyed", keyed)),
        variant(Contender::new("lrh 3 replicas", move || Replicas(plain()))),
        variant(Contender::new("lrh flapping, 1 thread", move || {
            Flapping(plain(), 1)
        })),
        variant(Contender::new("lrh flapping, 2 threads", move || {
            Flapping(plain(), 2)
        })),
    ];
    let default_kernel = Kernel::available().last();
    for kernel in Kernel::available().filter(|&kernel| Some(kernel) != default_kernel) {
        let on_kernel = move |mut ring: Ring<u32>| {
            ring.set_kernel(kernel).unwrap();
            ring
        };
        let name = |suffix| format!("lrh {kernel}{suffix}");
        contenders.extend([
            Contender::new(name(""), move || on_kernel(plain())).lookups_only(),
            Contender::new(name(" batch"), move || Batch(on_kernel(plain())))
                .only(BATCHED)
                .lookups_only(),
            variant(Contender::new(name(" span"), move || on_kernel(span()))),
        ]);
    }
    contenders
}

impl Lookup for Ring<u32> {
    #[inline]
    fn bytes(&self, key: &[u8]) -> u32 {
        *self.get(key).unwrap().value()
    }

    #[inline]
    fn number(&self, key: u64) -> u32 {
        *self.get(key).unwrap().value()
    }
}

struct Batch(Ring<u32>);

impl Batch {
    fn fill(&self, keys: impl Iterator<Item: Key>, answers: &mut [u32]) {
        self.0
            .get_many(keys)
            .enumerate()
            .for_each(|(key, owner)| answers[key] = *owner.unwrap().value());
    }
}

impl Router for Batch {
    fn route(&self, keys: Keys<'_>, answers: &mut [u32]) {
        match keys {
            Keys::Bytes { all, length } => self.fill(all.chunks_exact(length), answers),
            Keys::Numbers(all) => self.fill(all.iter(), answers),
        }
    }

    fn check(&self, keys: Keys<'_>, answers: &[u32]) -> bool {
        self.0.check(keys, answers)
    }
}

/// Answers with the third replica.
struct Replicas(Ring<u32>);

impl Lookup for Replicas {
    fn bytes(&self, key: &[u8]) -> u32 {
        *self.0.replicas(key).nth(2).unwrap().value()
    }

    fn number(&self, key: u64) -> u32 {
        *self.0.replicas(key).nth(2).unwrap().value()
    }
}

/// Threads that share a ring and its keys. Each keeps taking a node down and bringing it back.
struct Flapping(Ring<u32>, usize);

const KEYS_PER_FLAP: usize = 10_000;

impl Router for Flapping {
    fn route(&self, keys: Keys<'_>, answers: &mut [u32]) {
        let Self(ring, threads) = self;
        let share = answers.len().div_ceil(*threads);
        std::thread::scope(|scope| {
            for ((thread, answers), node) in answers.chunks_mut(share).enumerate().zip(ring.nodes())
            {
                scope.spawn(move || {
                    for (flap, answers) in answers.chunks_mut(KEYS_PER_FLAP).enumerate() {
                        ring.set_down(node.name(), flap % 2 == 0).unwrap();
                        let start = thread * share + flap * KEYS_PER_FLAP;
                        ring.route(keys.part(start..start + answers.len()), answers);
                    }
                    ring.set_down(node.name(), false).unwrap();
                });
            }
        });
    }

    /// A key may have left its owner only if that owner was flapping.
    fn check(&self, keys: Keys<'_>, answers: &[u32]) -> bool {
        let flapping: Vec<u32> = self
            .0
            .nodes()
            .take(self.1)
            .map(|node| *node.value())
            .collect();
        let mut owners = vec![0; answers.len()];
        self.0.route(keys, &mut owners);
        owners
            .iter()
            .zip(answers)
            .all(|(owner, answer)| owner == answer || flapping.contains(owner))
    }
}
