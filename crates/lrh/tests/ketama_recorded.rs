//! Answers recorded from nginx 1.22.1 and libmemcached 1.1.4 by `tests/servers/record.py`.
//!
//! In each case the n-th letter of `owners` is the server that got `key:n`: `a` to `z` and then
//! `A` to `Z`, in the order of `servers`.

#![cfg(feature = "ketama")]

use lrh::{Node, Ring, Settings};
use serde_json::{Value, from_value};

#[test]
fn one_candidate_gives_the_recorded_servers() {
    let cases: Vec<Value> = serde_json::from_str(include_str!("ketama_recorded.json")).unwrap();
    assert_eq!(cases.len(), 14);
    for (number, case) in cases.iter().enumerate() {
        let servers: Vec<(String, f64)> = from_value(case["servers"].clone()).unwrap();
        let down: Vec<String> = from_value(case["down"].clone()).unwrap();
        let letters = ('a'..='z').chain('A'..='Z');
        let nodes = servers.iter().zip(letters).map(|((name, weight), letter)| {
            Node::new(name.as_str())
                .with_weight(*weight)
                .with_down(down.contains(name))
                .with_value(letter)
        });
        let scheme = case["scheme"].as_str().unwrap().parse().unwrap();
        let settings = Settings::default().with_scheme(scheme).with_candidates(1);
        let ring: Ring<char> = Ring::with_settings(nodes, settings).unwrap();
        let owners: String = (0..1000)
            .map(|key| *ring.get(format!("key:{key}")).unwrap().value())
            .collect();
        assert_eq!(owners, case["owners"], "case {number}, {scheme}");
    }
}
