//! All rows in one CSV table, with the fields of the JSON output as columns.

use serde_json::Value;

use crate::Error;
use crate::results::Rows;

pub(super) fn write(rows: &Rows) -> Result<String, Error> {
    let lists = serde_json::to_value(rows).map_err(Error::render)?;
    let mut records = Vec::new();
    for (table, list) in lists.as_object().into_iter().flatten() {
        let rows = list.as_array().into_iter().flatten();
        records.extend(rows.map(|row| (table, row)));
    }
    let mut writer = ::csv::Writer::from_writer(Vec::new());
    let header = ["table"].iter().chain(COLUMNS);
    writer.write_record(header).map_err(Error::render)?;
    for (table, row) in records {
        let cell = |column: &&str| match &row[column] {
            Value::Null => String::new(),
            Value::String(text) => text.clone(),
            number => number.to_string(),
        };
        let cells = [table.clone()].into_iter().chain(COLUMNS.iter().map(cell));
        writer.write_record(cells).map_err(Error::render)?;
    }
    String::from_utf8(writer.into_inner().map_err(Error::render)?).map_err(Error::render)
}

/// The same columns whatever was run, so that files can be joined. New ones go at the end.
#[rustfmt::skip]
const COLUMNS: &[&str] = &[
    "scheme", "mode", "vnodes", "candidates", "probes", "failed", "keys",
    "build_ms", "change_ms", "query_ms", "mkeys_per_s", "mkeys_per_s_min", "mkeys_per_s_max",
    "memory_bytes", "max_avg", "p99_avg", "cv",
    "churn_pct", "excess_pct", "fail_affected", "max_recv_share", "conc",
    "scan_avg", "scan_max", "unplaced",
    "work", "probing", "nodes_before", "nodes_after",
    "weights", "min_ratio", "max_ratio", "misplaced_pct",
    "quantity", "setting", "predicted", "measured", "std_error", "bound",
    "seeds", "max_avg_min", "max_avg_median", "max_avg_max", "cv_min", "cv_max",
    "bytes_per_node",
];
