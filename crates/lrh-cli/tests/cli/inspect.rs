use crate::{Sandbox, assert_sample_of, lines, number, tally};

#[test]
fn shares_and_statistics_agree_with_routed_keys() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "list",
        lines(20, |n| format!("{n:03} {} z{}", 1 + n % 3, n % 4)),
    );
    for options in ["", "--window span --down 007 --down-zone z2"] {
        let report = sandbox.json(&format!("inspect list {options}"));
        let owners = sandbox.owners(&format!("list {options}"));
        let (counts, mut ratios) = (tally(&owners), Vec::new());
        for node in report["nodes"].as_array().unwrap() {
            let routed = counts
                .get(node["name"].as_str().unwrap())
                .copied()
                .unwrap_or(0);
            assert_sample_of(number(&node["actual"]), routed);
            if node["state"] == "up" {
                ratios.push(number(&node["actual"]) / number(&node["wanted"]));
            }
        }
        let mean =
            |of: fn(f64) -> f64| ratios.iter().copied().map(of).sum::<f64>() / ratios.len() as f64;
        let cv = (mean(|ratio| ratio * ratio) / mean(|ratio| ratio).powi(2) - 1.0).sqrt();
        assert!((number(&report["cv"]) - cv).abs() < 1e-9);
        assert!(
            (number(&report["max_over_avg"]) - ratios.iter().copied().fold(0.0, f64::max)).abs()
                < 1e-9
        );
    }
    let table = sandbox.ok("inspect list --format csv");
    assert!(
        table
            .lines()
            .nth(8)
            .unwrap()
            .starts_with("\"007\",2,\"z3\",\"up\",256,1,"),
        "{table}"
    );
}

#[test]
fn a_failure_reports_the_failed_nodes_share() {
    let sandbox = Sandbox::new();
    let share = sandbox.json("inspect nodes")["nodes"][0]["actual"].take();
    let report = sandbox.json("inspect nodes --down n0");
    assert_eq!(
        (&report["moved"], &report["nodes"][0]["before"]),
        (&share, &share)
    );
}

#[test]
fn the_kernel_is_the_one_the_library_picks() {
    let kernel = lrh::Ring::new((0..20).map(|n| format!("n{n}")))
        .unwrap()
        .kernel();
    assert!(
        Sandbox::new()
            .ok("inspect nodes")
            .contains(&format!("kernel       {kernel}\n"))
    );
}

#[test]
fn a_large_cluster_is_summarised() {
    let sandbox = Sandbox::new();
    sandbox.write("list", lines(300, |n| format!("n{n}")));
    assert!(sandbox.ok("inspect list").lines().count() < 40);
    assert!(sandbox.ok("inspect list --down n1").lines().count() < 40);
    assert!(sandbox.ok("inspect list --all").lines().count() > 300);
}

#[test]
fn advice_comes_only_when_it_would_help() {
    let sandbox = Sandbox::new();
    assert!(sandbox.ok("inspect nodes").contains("lrh tune nodes"));
    sandbox.ok("tune nodes --window span --planned-nodes 5 -o outgrown.toml");
    let text = sandbox.ok("inspect outgrown.toml --down-zone z1");
    assert!(
        !text.contains("lrh tune") && text.contains("lrh init outgrown.toml --window span"),
        "{text}"
    );
    sandbox.ok("init outgrown.toml --window span -o resized.toml");
    assert!(!sandbox.ok("inspect resized.toml").contains("lrh init"));
}

#[test]
fn weights_that_miss_are_warned_about_once_until_tuned() {
    let sandbox = Sandbox::new();
    sandbox.write("list", sandbox.read("nodes") + "big 10\n");
    for arguments in [
        "init list -o ring.toml",
        "route list k",
        "inspect list",
        "diff list list",
        "add ring.toml x",
    ] {
        let ran = sandbox.run(arguments);
        assert_eq!(ran.status, Some(0));
        assert_eq!(
            ran.stderr.matches("lrh tune").count(),
            1,
            "{arguments}: {}",
            ran.stderr
        );
    }
    sandbox.ok("tune list -o ring.toml");
    assert_eq!(sandbox.run("route ring.toml k --down-zone z1").stderr, "");
    assert_eq!(sandbox.run("route nodes k --vnodes 1").stderr, "");
    let adopted = "list --scheme nginx --candidates 1";
    assert!(number(&sandbox.json(&format!("inspect {adopted}"))["worst_error"]) > 0.1);
    assert_eq!(sandbox.run(&format!("route {adopted} k")).stderr, "");
}
