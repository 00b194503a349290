//! Elections are fair, whatever the names, tokens and keys look like.

mod support;

use lrh::{Key, Node, Ring, Settings};
use support::*;

/// With as many candidates as nodes, each pair is equally likely to come first and second.
fn check_first_and_second<K: Key>(nodes: &[Node], settings: &Settings, key: impl Fn(u64) -> K) {
    let (ring, count) = (build(nodes, settings), nodes.len());
    let mut pairs = vec![0; count * count];
    for n in 0..150_000 {
        let mut ranking = ring.ranking(key(n)).map(|node| node.index());
        pairs[ranking.next().unwrap() * count + ranking.next().unwrap()] += 1;
    }
    let chance = |pair| {
        if pair % (count + 1) == 0 {
            0.0
        } else {
            1.0 / (count * (count - 1)) as f64
        }
    };
    let excess = chi_square_excess(&pairs, &(0..pairs.len()).map(chance).collect::<Vec<_>>());
    assert!(excess < 4.5, "{excess} for {nodes:?}");
}

#[test]
fn look_alike_names_and_sequential_keys() {
    let nodes: Vec<_> = (0..8)
        .map(|n| Node::new(format!("10.0.0.{n}:11211")))
        .collect();
    for vnodes in [1, 256] {
        let settings = Settings::default().with_vnodes(vnodes);
        check_first_and_second(&nodes, &settings, |n| n);
        check_first_and_second(&nodes, &settings, |n| n << 32);
        check_first_and_second(&nodes, &settings, |n| n.to_be_bytes());
        check_first_and_second(&nodes, &settings, |n| format!("user:{n}"));
    }
}

#[test]
fn evenly_spaced_tokens() {
    for (count, step) in [
        (8, 1),
        (8, 1 << 16),
        (8, 1 << 24),
        (7, 1 << 29),
        (3, 1 << 30),
        (5, u32::MAX / 5),
    ] {
        let nodes: Vec<_> = (0..count)
            .map(|n| Node::new(n.to_string()).with_tokens(vec![n * step]))
            .collect();
        check_first_and_second(&nodes, &Settings::default(), |n| n);
    }
}

#[test]
fn shares_vary_as_one_over_the_root_of_tokens_times_candidates() {
    let cv = |ring: Ring| {
        let squares = ring
            .shares()
            .into_iter()
            .map(|share| (share.actual / share.wanted - 1.0).powi(2));
        (squares.sum::<f64>() / ring.len() as f64).sqrt()
    };
    let [count, span] = both_windows(5000).map(|settings| cv(build(&named(5000), &settings)));
    assert!(
        (0.021..0.0235).contains(&count) && span <= count,
        "{count} and {span}"
    );
}
