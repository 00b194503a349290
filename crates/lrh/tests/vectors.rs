//! vectors.json pins mapping 1. If this fails, the code is wrong: never change the file's answers.
#![cfg(feature = "serde")]

mod support;

use lrh::{Description, Key, Prehashed, Ring, Scheme};
use serde_json::Value;
use support::{for_each_kernel, reference};

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

fn bytes(hex: &str) -> Vec<u8> {
    (0..hex.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap())
        .collect()
}

fn hash_of(value: &Value) -> u64 {
    u64::from_str_radix(text(value), 16).unwrap()
}

fn names(value: &Value) -> Vec<&str> {
    value.as_array().unwrap().iter().map(text).collect()
}

fn check_key(ring: &Ring, key: impl Key, vector: &Value) {
    assert_eq!(ring.hash(&key).0, hash_of(&vector["hash"]), "{vector}");
    assert_eq!(
        ring.get(&key).unwrap().name(),
        vector["owner"],
        "{ring:?} {vector}"
    );
    assert_eq!(ring.get_many([&key]).next(), Some(ring.get(&key)));
    assert!(
        ring.ranking(&key)
            .take(10)
            .map(|node| node.name())
            .eq(names(&vector["ranking"])),
        "{vector}"
    );
    assert!(
        ring.spread_replicas(&key)
            .take(3)
            .map(|node| node.name())
            .eq(names(&vector["spread"])),
        "{vector}"
    );
}

#[test]
fn the_library_and_the_reference_give_the_recorded_answers() {
    let file: Value = serde_json::from_str(include_str!("vectors.json")).unwrap();
    let mut checked = 0;
    for case in file["cases"].as_array().unwrap() {
        if !cfg!(feature = "ketama") && case["ring"]["scheme"] != "lrh" {
            continue;
        }
        let description: Description = serde_json::from_value(case["ring"].clone()).unwrap();
        let secret = case["secret"].as_str();
        let (nodes, settings) = description
            .into_parts(secret.map(|secret| secret.parse().unwrap()))
            .unwrap();
        let mut ring = support::build(&nodes, &settings);
        assert_eq!(ring.fingerprint().to_string(), case["fingerprint"]);

        let oracle = reference::Reference::new(&nodes, &settings);
        let secret = secret.map(|secret| bytes(secret).try_into().unwrap());
        for vector in case["keys"].as_array().unwrap() {
            let hash = if let Some(key) = vector["u64"].as_str() {
                let key: u64 = key.parse().unwrap();
                for_each_kernel(&mut ring, |ring| check_key(ring, key, vector));
                reference::hash_number(key, settings.seed, secret)
            } else if let Some(key) = vector["bytes"].as_str().map(bytes) {
                for_each_kernel(&mut ring, |ring| check_key(ring, &key, vector));
                reference::hash_bytes(&key, settings.seed, secret)
            } else {
                let hash = hash_of(&vector["hash"]);
                for_each_kernel(&mut ring, |ring| check_key(ring, Prehashed(hash), vector));
                hash
            };
            if settings.scheme == Scheme::Lrh {
                assert_eq!(
                    (hash, oracle.owner(hash)),
                    (hash_of(&vector["hash"]), vector["owner"].as_str())
                );
            }
            checked += 1;
        }
    }
    assert!(checked > 300);

    for vector in file["costs"].as_array().unwrap() {
        let number = |field: &str| vector[field].as_u64().unwrap() as u32;
        let node = lrh::Node::new("a")
            .with_tokens(vec![number("token")])
            .with_weight(vector["weight"].as_f64().unwrap());
        let ring = Ring::new([node]).unwrap();
        let candidate = &ring.explain(Prehashed(number("draw").into())).candidates[0];
        assert_eq!(
            (candidate.score, candidate.cost.to_bits()),
            (number("score"), number("cost_bits"))
        );
    }
}
