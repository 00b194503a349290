use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use lrh::{Node, Ring, Scheme, Settings};
use serde_json::{Value, json};

use crate::{KEYS, Ran, Sandbox, assert_sample_of, lines, moves};

#[test]
fn the_answers_are_the_librarys_in_input_order() {
    let sandbox = Sandbox::new();
    let default = Settings::default;
    for (options, settings) in [
        ("", default()),
        (
            "--vnodes 9 --candidates 3 --seed 5",
            default().with_vnodes(9).with_candidates(3).with_seed(5),
        ),
        ("--window span", default().with_span(20)),
        ("--window span --planned-nodes 50", default().with_span(50)),
        (
            "--scheme nginx --candidates 1",
            default().with_scheme(Scheme::Nginx).with_candidates(1),
        ),
        (
            "--scheme libmemcached",
            default().with_scheme(Scheme::Libmemcached),
        ),
    ] {
        let ring: Ring =
            Ring::with_settings((0..20).map(|n| Node::new(format!("n{n}"))), settings).unwrap();
        let expected = lines(KEYS, |n| {
            format!("key-{n}\t{}", ring.get(format!("key-{n}")).unwrap())
        });
        assert!(
            sandbox.ok(&format!("route nodes --keys keys {options}")) == expected,
            "{options}"
        );
        sandbox.ok(&format!("init nodes -o ring.json {options}"));
        assert!(
            sandbox.feed("route ring.json", sandbox.read("keys")).text() == expected,
            "{options}"
        );
        assert!(expected.starts_with(&sandbox.ok("route ring.json key-0 key-1")));
    }
}

#[test]
fn key_files_give_the_clean_result_as_people_save_them() {
    let sandbox = Sandbox::new();
    let expected = sandbox.ok("route nodes a é");
    let utf16 = |bytes_of: fn(u16) -> [u8; 2]| {
        "\u{feff}a\r\né\r\n"
            .encode_utf16()
            .flat_map(bytes_of)
            .collect()
    };
    let texts =
        ["a\né", "a\r\né\r\n", "a\ré\r", "\u{feff}a\né\r"].map(|text| text.as_bytes().to_vec());
    for input in texts
        .into_iter()
        .chain([utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)])
    {
        let ran = sandbox.feed("route nodes", input);
        assert_eq!((ran.text(), ran.stderr), (expected.clone(), String::new()));
    }
    let broken = sandbox.feed("route nodes", b"\xff\xfea\0\n\0b");
    assert!(broken.status == Some(1) && broken.stderr.contains("line 2: not valid UTF-16"));
    assert_eq!(sandbox.feed("route nodes", "").text(), "");
}

#[test]
fn keys_are_bytes() {
    let sandbox = Sandbox::new();
    sandbox.write("one", "only");
    let ran = sandbox.feed("route one", b"a\rb\n\n c \n\xe9\n\xe8\nx\0y\n");
    assert_eq!(
        ran.stdout,
        b"a\rb\tonly\n\tonly\n c \tonly\n\xe9\tonly\n\xe8\tonly\nx\0y\tonly\n"
    );
    assert_eq!(ran.stderr.lines().count(), 3, "{}", ran.stderr);
    for doubt in [
        "line 2: an empty line",
        "line 4: this key is not UTF-8",
        "line 6: NUL",
    ] {
        assert!(ran.stderr.contains(doubt), "{}", ran.stderr);
    }

    let ran = sandbox.feed("route one -0", b"\xff\xfea\r\n\0\0last\r");
    assert_eq!(ran.stdout, b"\xff\xfea\r\n\tonly\0\tonly\0last\r\tonly\0");
    assert_eq!(ran.stderr, "");
}

#[test]
fn a_key_may_be_as_long_as_the_limit_and_no_longer() {
    let sandbox = Sandbox::new();
    let longest = "k".repeat(1 << 20);
    assert!(
        sandbox
            .feed("route nodes", format!("{longest}\r\n"))
            .text()
            .starts_with(&longest)
    );
    let ran = sandbox.feed("route nodes", format!("a\n{longest}k\n"));
    assert!(ran.status == Some(1) && ran.stderr.contains("key 2 is longer than the limit"));
}

#[test]
fn text_stays_text_in_json() {
    let sandbox = Sandbox::new();
    sandbox.write("one", "007");
    let input = b"1e3\0true\0\"a\"\n\\\0\xff\0";
    let expected = json!([
        {"key": "1e3", "node": "007"},
        {"key": "true", "node": "007"},
        {"key": "\"a\"\n\\", "node": "007"},
        {"key_hex": "ff", "node": "007"},
    ]);
    let parse = |text: &str| serde_json::from_str::<Value>(text).unwrap();
    assert_eq!(
        parse(&sandbox.feed("route one -0 --format json", input).text()),
        expected
    );
    let stream = sandbox.feed("route one -0 --format jsonl", input).text();
    assert_eq!(stream.lines().map(parse).collect::<Value>(), expected);
    assert_eq!(sandbox.json("route one"), json!([]));
    assert_eq!(
        sandbox.json("route one k --replicas 1")[0]["replicas"],
        json!(["007"])
    );
}

#[test]
fn text_stays_text_in_csv() {
    let sandbox = Sandbox::new();
    sandbox.write("one", "=SUM(A1)");
    let keys: [&[u8]; 8] = [
        b"007",
        b"a,\"b\"\r\n",
        b"\xff",
        b"",
        b"=1+1",
        b"-2",
        b"@x",
        b"'y",
    ];
    for (format, guard) in [("csv-raw", &b""[..]), ("csv", b"'")] {
        let ran = sandbox.feed(&format!("route one -0 --format {format}"), keys.join(&0));
        assert!(ran.stdout.starts_with(b"key,node\n\"007\","));
        assert_eq!(ran.stderr.matches("warning").count(), guard.len());
        let rows: Vec<_> = csv::Reader::from_reader(&ran.stdout[..])
            .byte_records()
            .collect();
        assert_eq!(rows.len(), keys.len());
        for (place, row) in rows.into_iter().map(Result::unwrap).enumerate() {
            assert_eq!(
                row[0],
                [if place < 4 { b"" } else { guard }, keys[place]].concat()
            );
            assert_eq!(row[1], [guard, b"=SUM(A1)"].concat());
        }
    }
}

#[test]
fn each_key_is_answered_before_the_next_arrives() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command("route nodes");
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut input, output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let (sender, answers) = mpsc::channel();
    thread::spawn(move || {
        BufReader::new(output)
            .lines()
            .try_for_each(|line| sender.send(line.unwrap()))
    });
    for key in ["a", "b"] {
        writeln!(input, "{key}").unwrap();
        let answer = answers.recv_timeout(Duration::from_secs(60)).unwrap();
        assert_eq!(answer + "\n", sandbox.ok(&format!("route nodes {key}")));
    }
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let sandbox = Sandbox::new();
    for arguments in [
        "route nodes --keys keys",
        "route nodes k --format json",
        "inspect nodes",
        "completions bash",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ran = Ran::of(sandbox.command(arguments).stdout(writer));
        assert_eq!(
            (ran.status, ran.stderr.as_str()),
            (Some(0), ""),
            "{arguments}"
        );
    }
}

#[test]
fn explain_shows_the_owner_below_those_who_are_down() {
    let sandbox = Sandbox::new();
    for window in ["count", "span"] {
        let route = format!("route nodes k --window {window}");
        let ranking = sandbox.json(&format!("{route} --replicas 2"))[0]["replicas"].take();
        let first = ranking[0].as_str().unwrap();
        let explained = sandbox.json(&format!("{route} --explain --down {first}"))[0].take();
        let candidates = explained["candidates"].as_array().unwrap();
        assert_eq!(
            (&candidates[0]["node"], &candidates[0]["state"]),
            (&ranking[0], &json!("down"))
        );
        let owners: Vec<_> = candidates
            .iter()
            .filter(|one| one["owner"] == true)
            .map(|one| &one["node"])
            .collect();
        assert_eq!(
            (owners, &explained["node"]),
            (vec![&ranking[1]], &ranking[1])
        );
        let table = sandbox.ok(&format!("{route} --explain --down {first} --format csv"));
        assert_eq!(table.lines().count(), 1 + candidates.len());
    }
}

#[test]
fn the_scan_cap_gives_its_own_error() {
    let sandbox = Sandbox::new();
    for more in ["", "--replicas 1", "--explain"] {
        let ran = sandbox.run(&format!(
            "route nodes --keys keys --candidates 1 --max-scan 1 --down n3 {more}"
        ));
        assert!(
            ran.status == Some(1) && ran.stderr.contains("scan limit"),
            "{more}: {}",
            ran.stderr
        );
    }
}

#[test]
fn raising_a_rollout_never_moves_a_key_back() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "old.conf",
        "upstream old { server a:1 weight=2; server b:1; server c:1 down; }",
    );
    let at = |percent, more| {
        sandbox.owners(&format!(
            "old.conf --rollout nodes --percent {percent} {more}"
        ))
    };
    let (old, new) = (sandbox.owners("old.conf"), sandbox.owners("nodes"));
    assert!(!old.contains(&"c:1".into()));
    let mut before = at(0, "");
    assert!(before == old);
    for percent in [10, 60, 100] {
        let now = at(percent, "");
        assert!(now == at(percent, "--replicas 1"));
        assert!(
            (0..KEYS)
                .all(|key| now[key] == new[key] || now[key] == old[key] && before[key] == old[key])
        );
        assert_sample_of(f64::from(percent) / 100.0, moves(&old, &now).len());
        before = now;
    }
    assert!(
        at(50, "--down a:1 --down n1")
            .iter()
            .all(|node| node != "a:1" && node != "n1")
    );
}

#[test]
fn a_secret_comes_from_a_file_or_the_environment() {
    let sandbox = Sandbox::new();
    let secret = "00112233445566778899aabbccddeeff";
    sandbox.write("secret", format!("{secret}\n"));
    sandbox.write("other", secret.replace('0', "1"));
    sandbox.ok("init nodes --secret-file secret -o keyed.toml");
    sandbox.ok("init nodes -o plain.toml");
    assert!(!sandbox.read("keyed.toml").contains(secret));
    assert!(sandbox.owners("keyed.toml --secret-file secret") != sandbox.owners("nodes"));

    let with = |value, arguments| Ran::of(sandbox.command(arguments).env("LRH_SECRET", value));
    assert!(
        with(secret, "route keyed.toml --keys keys").text()
            == sandbox.ok("route nodes --keys keys --secret-file secret")
    );
    assert!(!with(secret, "route --help").text().contains(secret));
    for bad in ["", &secret[1..]] {
        let ran = with(bad, "route nodes k");
        assert!(
            ran.status == Some(1)
                && ran.stderr.contains("LRH_SECRET")
                && !ran.stderr.contains("1122")
        );
    }
    sandbox.fails("route keyed.toml k", 1, "--secret-file");
    sandbox.fails("route keyed.toml k --secret-file other", 1, "wrong secret");
    sandbox.fails("route plain.toml k --secret-file secret", 1, "not keyed");
    sandbox.fails(
        "diff plain.toml plain.toml --secret-file secret",
        1,
        "not keyed",
    );

    sandbox.ok("add keyed.toml extra --secret-file secret");
    sandbox.ok("init plain.toml --secret-file other -o rotated.toml");
    sandbox.ok("route plain.toml k --rollout keyed.toml --percent 50 --secret-file secret");
    let rotation = "keyed.toml --rollout rotated.toml --percent 100 --secret-file secret --new-secret-file other";
    assert!(sandbox.owners(rotation) == sandbox.owners("nodes --secret-file other"));
}
