//! `lrh completions`

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;

use crate::{Cli, output};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  lrh completions bash > ~/.local/share/bash-completion/completions/lrh
  lrh completions fish > ~/.config/fish/completions/lrh.fish")]
pub struct Args {
    /// The shell to write for
    shell: Shell,
}

pub fn run(args: &Args) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "lrh", &mut script);
    output::print(&script)
}
