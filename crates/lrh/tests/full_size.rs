//! The figures that need 5,000 nodes and 50 million keys. Run them with
//! `cargo test --release -p lrh --test full_size -- --ignored --nocapture`.

mod support;

use lrh::{Node, Ring, Settings, TuneOptions};
use support::*;

const NODES: usize = 5000;
const KEYS: u64 = 50_000_000;

fn cv_and_peak(ring: &Ring) -> (f64, f64) {
    let mean = KEYS as f64 / NODES as f64;
    let ratios: Vec<f64> = loads(ring, KEYS)
        .iter()
        .map(|&load| load as f64 / mean)
        .collect();
    let variance = ratios
        .iter()
        .map(|ratio| (ratio - 1.0).powi(2))
        .sum::<f64>()
        / NODES as f64;
    (variance.sqrt(), ratios.into_iter().fold(0.0, f64::max))
}

#[test]
#[ignore = "slow without --release"]
fn untuned_balance_is_the_papers() {
    let [count, span] =
        both_windows(NODES).map(|settings| cv_and_peak(&build(&named(NODES), &settings)));
    println!("CV and Max/Avg: count window {count:.4?}, span window {span:.4?}");
    assert!((0.023..=0.026).contains(&count.0) && span.0 <= count.0);
}

#[test]
#[ignore = "slow without --release"]
fn tuned_balance_is_that_of_sampling_alone() {
    for vnodes in [256, 16] {
        let count = Settings::default().with_vnodes(vnodes);
        for settings in [count.clone(), count.with_span(NODES as u64)] {
            let tuned = build(&named(NODES), &settings)
                .tuned(&TuneOptions::default())
                .unwrap();
            let (_, peak) = cv_and_peak(&tuned.ring);
            println!(
                "V={vnodes} {:?}: error {:.5}, Max/Avg {peak:.4}",
                settings.window, tuned.error
            );
            assert!(tuned.reached && peak <= 1.045);
        }
    }
}

#[test]
#[ignore = "slow without --release"]
fn computed_shares_agree_with_routed_keys() {
    for settings in both_windows(NODES) {
        for (heavy, down) in [(1.0, 0), (4.0, 0), (4.0, 3)] {
            let vary = |(n, node): (usize, Node)| {
                node.with_weight([1.0, heavy][n % 2])
                    .with_down(n % 5 < down)
            };
            let ring = build(
                &named(NODES)
                    .into_iter()
                    .enumerate()
                    .map(vary)
                    .collect::<Vec<_>>(),
                &settings,
            );
            let shares: Vec<f64> = ring.shares().iter().map(|share| share.actual).collect();
            let excess = chi_square_excess(&loads(&ring, KEYS), &shares);
            println!(
                "{:?}, weights 1:{heavy}, {down} in 5 down: {excess:+.2} sigma",
                settings.window
            );
            assert!(excess.abs() < 4.0);
        }
    }
}

#[test]
#[ignore = "slow without --release"]
fn a_million_nodes_with_a_hundred_million_tokens() {
    let ring = build(&named(1_000_000), &Settings::default().with_vnodes(100));
    assert_eq!(ring.token_count(), 100_000_000);
    assert!(
        ring.get_many(0..100_000_u64)
            .zip(0_u64..)
            .all(|(owner, key)| owner.ok() == ring.ranking(key).next())
    );
}
