//! The schemes under test.

pub(crate) mod anchor;
pub(crate) mod bounded;
pub(crate) mod crush;
pub(crate) mod hrw;
pub(crate) mod jump;
pub(crate) mod library;
pub(crate) mod maglev;
pub(crate) mod mpch;
pub(crate) mod paper_lrh;
pub(crate) mod ring;
pub(crate) mod tokens;

#[cfg(test)]
mod tests;
