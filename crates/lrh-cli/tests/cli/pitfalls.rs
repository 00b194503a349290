//! Faults known from other consistent hashing tools, as the command would show them.

use std::collections::BTreeSet;

use crate::{KEYS, Sandbox, lines, moves, tally};

fn ring_file(candidates: u32, nodes: &str) -> String {
    format!(
        "version = 1\nmapping = 1\nscheme = 'lrh'\nvnodes = 256\ncandidates = {candidates}\n\
         seed = 0\nwindow = 'count'\nnodes = [{nodes}]\n"
    )
}

#[test]
fn a_name_does_not_run_into_its_token_index() {
    let sandbox = Sandbox::new();
    sandbox.write("list", "cache\ncache1\n");
    let counts = tally(&sandbox.owners("list --candidates 1"))["cache"];
    assert!((KEYS * 4 / 10..KEYS * 6 / 10).contains(&counts), "{counts}");
}

#[test]
fn the_order_of_a_file_is_irrelevant_even_when_tokens_collide() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "reversed",
        sandbox
            .read("nodes")
            .lines()
            .rev()
            .collect::<Vec<_>>()
            .join("\n"),
    );
    assert!(sandbox.owners("nodes") == sandbox.owners("reversed"));

    let [a, b, c] = [("a", 7), ("b", 7), ("c", 1u32 << 31)]
        .map(|(name, token)| format!("{{ name = '{name}', tokens = [{token}] }},"));
    sandbox.write("ab.toml", ring_file(1, &format!("{a}{b}{c}")));
    sandbox.write("ba.toml", ring_file(1, &format!("{c}{b}{a}")));
    sandbox.write("b.toml", ring_file(1, &format!("{b}{c}")));
    assert!(sandbox.owners("ab.toml") == sandbox.owners("ba.toml"));
    sandbox.ok("remove ab.toml a");
    assert!(sandbox.owners("ab.toml") == sandbox.owners("b.toml"));
}

#[test]
fn a_failure_moves_only_the_failed_nodes_keys_and_they_return() {
    let sandbox = Sandbox::new();
    sandbox.ok("init nodes -o ring.toml");
    let (before, during) = (
        sandbox.owners("ring.toml"),
        sandbox.owners("ring.toml --down n7"),
    );
    let moved = moves(&before, &during);
    assert!(moved.iter().all(|&(from, _)| from == "n7"));
    assert_eq!(moved.len(), tally(&before)["n7"]);
    sandbox.ok("set ring.toml n7 --down");
    assert!(sandbox.owners("ring.toml") == during);
    sandbox.ok("set ring.toml n7 --up");
    assert!(sandbox.owners("ring.toml") == before);
}

#[test]
fn replicas_are_distinct_and_too_few_nodes_is_an_error() {
    let sandbox = Sandbox::new();
    sandbox.write("three", "a\nb\nc\n");
    for replicas in sandbox.owners("three --replicas 3") {
        assert_eq!(replicas.split('\t').collect::<BTreeSet<_>>().len(), 3);
    }
    sandbox.fails(
        "route three k --replicas 3 --down a",
        1,
        "too few nodes: 3 replicas, 2 live nodes",
    );
    sandbox.fails(
        "route three k --replicas 4294967295 --format csv",
        1,
        "too few nodes",
    );
    sandbox.write("one", "a\n");
    assert_eq!(sandbox.ok("route one k"), "k\ta\n");
}

#[test]
fn replicas_spread_over_uneven_zones() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "list",
        "x 1 x\ny 1 y\n".to_owned() + &lines(20, |n| format!("z{n} 1 z")),
    );
    let owners = sandbox.owners("list");
    for (down, zones) in [("", "xyz"), ("--down-zone y", "xzz")] {
        let spread = sandbox.owners(&format!("list --replicas 3 --spread-zones {down}"));
        for (replicas, owner) in spread.iter().zip(&owners) {
            let nodes: BTreeSet<_> = replicas.split('\t').collect();
            assert_eq!(
                nodes.iter().map(|node| &node[..1]).collect::<String>(),
                zones
            );
            assert!(owner == "y" || replicas.starts_with(&format!("{owner}\t")));
        }
    }
    let ran = sandbox.run("route list k --replicas 3 --spread-zones --down y");
    assert!(
        ran.stderr.contains("3 replicas in 2 live zones"),
        "{}",
        ran.stderr
    );
}

#[test]
fn weight_zero_drains_and_nothing_left_is_an_error() {
    let sandbox = Sandbox::new();
    sandbox.write("list", "a 0\nb 1\n");
    assert_eq!(tally(&sandbox.owners("list"))["b"], KEYS);
    sandbox.fails("route list k --down b", 1, "no node available");
    sandbox.write("list", "a 0\nb 0\n");
    sandbox.fails("route list k", 1, "no node available");
    assert!(sandbox.ok("inspect list").contains("no node available"));
    sandbox.write("empty.toml", ring_file(8, ""));
    sandbox.fails("route empty.toml k", 1, "no node available");
    sandbox.ok("inspect empty.toml");
    assert_eq!(sandbox.json("add empty.toml a")["moved"]["share"], 1.0);
}

#[test]
fn extreme_weights_work_and_impossible_ones_are_named() {
    let sandbox = Sandbox::new();
    sandbox.write("list", "a 1000000\nb 1\n");
    assert!(tally(&sandbox.owners("list"))["a"] >= KEYS - 2);
    assert_eq!(sandbox.json("inspect list")["tokens"], 512);
    sandbox.write("list", "a 2147483648\nb 2147483648\n");
    crate::assert_sample_of(0.5, tally(&sandbox.owners("list"))["a"]);
    for weight in ["NaN", "inf", "-1"] {
        sandbox.write("list", format!("a\nb {weight}\n"));
        sandbox.fails(
            "route list k",
            1,
            &format!("list: line 2: node \"b\": weight {weight}"),
        );
    }
}

#[test]
fn the_only_live_node_is_found() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "list",
        lines(100, |n| {
            format!("n{n} 1 {}", if n == 57 { "safe" } else { "lost" })
        }),
    );
    assert_eq!(tally(&sandbox.owners("list --down-zone lost"))["n57"], KEYS);
}

#[test]
fn the_ring_wraps_at_its_seam() {
    let sandbox = Sandbox::new();
    let nodes = "{ name = 'first', tokens = [0] }, { name = 'middle', tokens = [1] }, \
                 { name = 'last', tokens = [4294967295] }";
    sandbox.write("ring.toml", ring_file(1, nodes));
    assert_eq!(sandbox.ok("route ring.toml k"), "k\tlast\n");
    assert_eq!(sandbox.ok("route ring.toml k --down last"), "k\tfirst\n");
}

#[test]
fn an_unknown_version_is_refused_by_name() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "ring",
        ring_file(8, "{ name = 'a' }").replace("mapping = 1", "mapping = 2"),
    );
    sandbox.fails("route ring k", 1, "unknown mapping version 2");
}

#[test]
fn nodes_beyond_sixteen_bits_win_keys() {
    let sandbox = Sandbox::new();
    sandbox.write("list", lines(70_000, |n| format!("{n:05}")));
    let owners = sandbox.owners("list --vnodes 2");
    let beyond = owners
        .iter()
        .filter(|owner| owner.as_str() >= "65536")
        .count();
    crate::assert_sample_of(4464.0 / 70_000.0, beyond);
}
