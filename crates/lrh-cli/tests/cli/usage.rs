use crate::Sandbox;

#[test]
fn wrong_usage_exits_with_2() {
    let sandbox = Sandbox::new();
    for (arguments, expected) in [
        ("", "Usage"),
        ("route", "<RING>"),
        ("route nodes k --keys keys", "cannot be used with"),
        ("route nodes k --replicas 0", "--replicas"),
        ("route nodes k --spread-zones", "--replicas"),
        ("route nodes k --candidates 0", "--candidates"),
        ("route nodes k --scheme maglev", "libmemcached"),
        ("route nodes k --planned-nodes 9", "--window span"),
        ("route nodes k --rollout nodes", "--percent"),
        ("route nodes k --rollout nodes --percent NaN", "0 to 100"),
        ("init nodes", "--output"),
        ("tune nodes", "--output"),
        ("set nodes n1", "--weight"),
    ] {
        sandbox.fails(arguments, 2, expected);
    }
}

#[test]
fn a_failure_exits_with_1_and_names_its_cause() {
    let sandbox = Sandbox::new();
    sandbox.ok("init nodes -o ring.toml");
    for (arguments, expected) in [
        ("route missing k", "missing: cannot read"),
        (
            "route nodes --keys missing --format csv",
            "missing: cannot read",
        ),
        ("route nodes k --down n99", "no node is named \"n99\""),
        ("inspect nodes --down-zone z9", "zone \"z9\""),
        ("route ring.toml k --vnodes 16", "has vnodes 256"),
        ("route nodes k --scheme nginx --vnodes 16", "cannot apply"),
        ("route nodes k --vnodes 200000000", "too many tokens"),
        ("init nodes -o missing/ring.toml", "cannot write"),
    ] {
        sandbox.fails(arguments, 1, expected);
    }
}

#[test]
fn every_command_has_examples_and_completions() {
    let sandbox = Sandbox::new();
    let scripts = ["bash", "zsh", "fish", "powershell"]
        .map(|shell| sandbox.ok(&format!("completions {shell}")));
    for command in [
        "route",
        "init",
        "inspect",
        "tune",
        "add",
        "remove",
        "set",
        "diff",
        "completions",
    ] {
        assert!(
            sandbox
                .ok(&format!("{command} --help"))
                .contains(&format!("\n  lrh {command} "))
        );
        assert!(scripts.iter().all(|script| script.contains(command)));
    }
}
