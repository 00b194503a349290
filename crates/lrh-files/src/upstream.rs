//! nginx `upstream` blocks as node lists.

use lrh::{Node, limits};

use crate::error::{Fault, quoted};
use crate::options::LoadOptions;

/// Parameters of `server` that do not affect which server a key belongs to.
const IGNORED: [&str; 7] = [
    "max_conns",
    "max_fails",
    "fail_timeout",
    "slow_start",
    "resolve",
    "route",
    "sid",
];

/// The words of one directive, and what ended it: `;`, `{`, `}`, or the end of the file.
struct Directive<'a> {
    line: usize,
    words: Vec<&'a str>,
    end: Option<char>,
}

impl Directive<'_> {
    fn opens_upstream(&self) -> Option<&str> {
        match (&self.words[..], self.end) {
            ([.., "upstream", name], Some('{')) => Some(name),
            _ => None,
        }
    }
}

pub fn is_in(text: &str) -> bool {
    text.contains("upstream") && directives(text).any(|found| found.opens_upstream().is_some())
}

/// The servers of the chosen block, each with its line.
pub fn parse(
    text: &str,
    options: &LoadOptions,
    warn: &mut dyn FnMut(Fault),
) -> Result<Vec<(usize, Node)>, Fault> {
    let (start, line) = choose_block(text, options.upstream.as_deref())?;
    let body = || directives(text).skip(start + 1);
    if body()
        .take_while(|directive| directive.end == Some(';'))
        .count()
        > limits::NODES
    {
        return Err(Fault::too_many_nodes());
    }
    let mut nodes = Vec::new();
    for Directive {
        line: here,
        words,
        end,
    } in body()
    {
        match (&words[..], end) {
            ([], Some('}')) if nodes.is_empty() => {
                return Err(Fault::at(line, "this upstream block has no server"));
            }
            ([], Some('}')) => return Ok(nodes),
            (_, None) => break,
            (_, Some('{')) => return Err(Fault::at(here, "a block inside the upstream block")),
            ([_, rest @ ..], _) if end == Some('}') || rest.contains(&"server") => {
                return Err(Fault::at(here, "a `;` is missing"));
            }
            (["server", name, parameters @ ..], _) => {
                nodes.push((
                    here,
                    server(name, parameters).map_err(|why| Fault::at(here, why))?,
                ));
            }
            (["server"], _) => return Err(Fault::at(here, "a server without an address")),
            ([directive @ ("include" | "state"), ..], _) => {
                let cause = format!("`{directive}` is not followed; put its servers in the block");
                return Err(Fault::at(here, cause));
            }
            ([directive, ..], _)
                if strsim::osa_distance(&directive.to_lowercase(), "server") < 2 =>
            {
                return Err(Fault::at(
                    here,
                    format!("unknown directive {}", quoted(directive)),
                ));
            }
            (["hash", .., "consistent"], _) if options.scheme.is_none() => warn(Fault::at(
                here,
                "keys will not go where nginx sends them; for that, use \
                 `--scheme nginx --candidates 1` (`--scheme lrh` silences this)",
            )),
            _ => {}
        }
    }
    Err(Fault::at(
        line,
        "this upstream block is never closed; is the file cut short?",
    ))
}

/// The place among the directives, and the line, of the block to read.
fn choose_block(text: &str, wanted: Option<&str>) -> Result<(usize, usize), Fault> {
    let blocks: Vec<_> = directives(text)
        .enumerate()
        .filter_map(|(place, found)| Some((found.opens_upstream()?.to_owned(), place, found.line)))
        .collect();
    let names = blocks
        .iter()
        .map(|(name, ..)| quoted(name))
        .collect::<Vec<_>>()
        .join(", ");
    let mut matching = blocks
        .iter()
        .filter(|(name, ..)| wanted.is_none_or(|wanted| wanted == name));
    match (matching.next(), matching.next(), wanted.map(quoted)) {
        (Some(&(_, place, line)), None, _) => Ok((place, line)),
        (_, Some(&(.., line)), Some(name)) => Err(Fault::at(
            line,
            format!("a second upstream block named {name}"),
        )),
        (.., Some(name)) => Err(Fault::new(format!("no upstream {name}; there is {names}"))),
        (.., None) => Err(Fault::new(format!(
            "several upstream blocks ({names}); choose one with `--upstream NAME`"
        ))),
    }
}

fn server(name: &str, parameters: &[&str]) -> Result<Node, String> {
    if name.contains(['\\', '\n']) {
        return Err(format!(
            "the address {} holds an escape or a line break",
            quoted(name)
        ));
    }
    let mut node = Node::new(name);
    for &parameter in parameters {
        match parameter.split_once('=').unwrap_or((parameter, "")) {
            ("down", "") => node.down = true,
            ("weight", weight) => match weight.parse::<u32>() {
                Ok(weight @ 1..) => node.weight = weight.into(),
                _ => {
                    return Err(format!(
                        "weight {} is not a whole number above 0",
                        quoted(weight)
                    ));
                }
            },
            ("backup", "") => {
                return Err(
                    "a ring has no `backup` servers, and nginx refuses them with `hash` \
                            too; remove this one or mark it `down`"
                        .into(),
                );
            }
            (key, _) if IGNORED.contains(&key) => {}
            _ => {
                return Err(format!(
                    "unsupported server parameter {}",
                    quoted(parameter)
                ));
            }
        }
    }
    Ok(node)
}

fn directives(text: &str) -> impl Iterator<Item = Directive<'_>> {
    let (mut rest, mut line) = (text, 1);
    std::iter::from_fn(move || {
        let mut directive = Directive {
            line,
            words: Vec::new(),
            end: None,
        };
        while let (Some(first), None) = (rest.chars().next(), directive.end) {
            if directive.words.is_empty() {
                directive.line = line;
            }
            let length = match first {
                '#' => rest.find('\n').unwrap_or(rest.len()),
                ';' | '{' | '}' => {
                    directive.end = Some(first);
                    1
                }
                _ if first.is_whitespace() => first.len_utf8(),
                '"' | '\'' => {
                    let length = word_length(&rest[1..], |c| c == first);
                    directive.words.push(&rest[1..][..length]);
                    rest.len().min(length + 2)
                }
                _ => {
                    let length = word_length(rest, |c| c.is_whitespace() || ";{".contains(c));
                    directive.words.push(&rest[..length]);
                    length
                }
            };
            line += rest[..length].matches('\n').count();
            rest = &rest[length..];
        }
        (directive.end.is_some() || !directive.words.is_empty()).then_some(directive)
    })
}

/// A backslash protects any character, and the brace of `${variable}` opens no block.
fn word_length(text: &str, ends: impl Fn(char) -> bool) -> usize {
    let mut previous = ' ';
    for (offset, c) in text.char_indices() {
        let protected = previous == '\\' || (previous, c) == ('$', '{');
        if ends(c) && !protected {
            return offset;
        }
        previous = if protected { ' ' } else { c };
    }
    text.len()
}
