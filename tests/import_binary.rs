//! Workbooks, Parquet and packed files. Those in `fixtures/import` were written by the programs that users have.

use std::io::Write;

use zip::write::SimpleFileOptions;

use crate::support::*;

const SHOW: &str = "git-tsdb filter t.dov --format dov | cut -f2-";

fn import_fixture(name: &str) -> String {
    format!("rm -f t.dov; git-tsdb import t.dov $PROJECT/fixtures/import/{name}")
}

#[test]
fn every_file_that_pandas_writes_gives_the_same_records() {
    let sandbox = Sandbox::new();
    let fields = "age=30\tcode=007\tindex=0\tname=Zoë\nage=41\tcode=12\tindex=1\tname=Bo \"B\", Jr\n";
    for (ending, warnings) in [
        (".csv", &[][..]),
        (".csv.gz", &[]),
        (".csv.zip", &[]),
        (".tsv", &[]),
        (".xlsx", &[]),
        (".parquet", &[]),
        ("-columns.json", &["each member of the object as a column"]),
        ("-index.json", &["each member of the object as a record"]),
        ("-split.json", &[]),
        ("-table.json", &["the records in the member 'data'"]),
    ] {
        sandbox.warns(&import_fixture(&format!("pandas{ending}")), warnings);
        sandbox.prints(SHOW, fields);
    }
    sandbox.prints(
        &format!("rm t.dov; gzip < $PROJECT/fixtures/import/pandas.parquet | git tsdb import t.dov -; {SHOW}"),
        fields,
    );
    sandbox.prints(
        "git tsdb import data $PROJECT/fixtures/import/pandas.csv.gz; ls data/*.dov",
        "data/pandas.dov\n",
    );
}

#[test]
fn a_workbook_gives_the_same_records_in_each_format() {
    let sandbox = Sandbox::new();
    let fields = "again=5\tat=2026-04-03T09:30:00\tday=2026-04-03\tnote=a  b\\x0Ac & d\tok=true\tpart=007\tsame=5\tsum=0.3\ttime=09:30:00\n";
    for ending in ["xlsx", "ods", "xls"] {
        let import = import_fixture(&format!("libreoffice/openpyxl.{ending}"));
        let said = sandbox.says(0, &format!("{import}; {SHOW}"), &["took row 4 as the header"]);
        assert_eq!(said.stdout, fields, "{ending}");
        assert!(!said.stderr.contains("Hidden"), "{ending}");
        sandbox.says(
            0,
            &format!("{import} --sheet hidden --no-header; {SHOW}"),
            &["A=secret"],
        );
    }
}

#[test]
fn a_number_reads_as_the_fifteen_digits_that_a_spreadsheet_shows() {
    let sandbox = Sandbox::new();
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let sheet = workbook.add_worksheet().write(0, 0, "n").unwrap();
    sheet
        .write_column(1, 0, [0.1 + 0.2, 1.0 / 3.0, 4.35 * 100.0, -1e-9])
        .unwrap();
    workbook.save(sandbox.child("t.xlsx")).unwrap();
    sandbox.prints(
        &format!("git tsdb import t.dov t.xlsx; {SHOW}"),
        "n=0.3\nn=0.333333333333333\nn=435\nn=-1e-9\n",
    );
}

fn write_zip(sandbox: &Sandbox, name: &str, parts: &[(&str, &[u8])]) {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (path, content) in parts {
        archive.start_file(*path, SimpleFileOptions::default()).unwrap();
        archive.write_all(content).unwrap();
    }
    sandbox.write_bytes(name, archive.finish().unwrap().into_inner());
}

/// Writes `t.ods`, with the header `part,sum` and these rows.
fn write_ods(sandbox: &Sandbox, rows: &str) {
    let header = format!(
        "<table:table-row>{}{}</table:table-row>",
        ods_cell("", "part"),
        ods_cell("", "sum")
    );
    let content = format!(r#"<table:table table:name="One">{header}{rows}</table:table>"#);
    write_zip(
        sandbox,
        "t.ods",
        &[("mimetype", b""), ("content.xml", content.as_bytes())],
    );
}

fn ods_cell(attributes: &str, text: &str) -> String {
    format!(r#"<table:table-cell office:value-type="string" {attributes}><text:p>{text}</text:p></table:table-cell>"#)
}

#[test]
fn a_formula_without_a_result_removes_nothing_and_is_reported() {
    let sandbox = Sandbox::new();
    let formula = r#"<table:table-cell table:formula="of:=40+2"/>"#;
    write_ods(
        &sandbox,
        &format!("<table:table-row>{}{formula}</table:table-row>", ods_cell("", "007")),
    );
    for file in [
        "$PROJECT/fixtures/import/openpyxl.xlsx",
        "$PROJECT/fixtures/import/xlsxwriter.xlsx",
        "t.ods",
    ] {
        sandbox.write("t.dov", "$A\tpart=007\tsum=42\n");
        let script = format!("git tsdb import t.dov {file} --key part; git tsdb query t.dov sum=42");
        sandbox.says(0, &script, &["no stored result for 1 formula", "$A"]);
    }
}

#[test]
fn a_small_file_that_unpacks_past_the_limit_is_refused_in_little_memory() {
    let sandbox = Sandbox::new();
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    packer.write_all(&b"a,b\n".repeat(1 << 18)).unwrap();
    sandbox.write_bytes("t.gz", packer.finish().unwrap().repeat(4096));
    let wide = ods_cell(r#"table:number-columns-repeated="16000""#, "x");
    write_ods(
        &sandbox,
        &format!(r#"<table:table-row table:number-rows-repeated="1000000">{wide}</table:table-row>"#),
    );
    write_zip(
        &sandbox,
        "t.xlsx",
        &[("xl/worksheets/sheet1.xml", &vec![b'x'; 17 << 20])],
    );
    // This page says that it unpacks to a gigabyte.
    let mut parquet = std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/import/types.parquet")).unwrap();
    parquet[7..12].copy_from_slice(b"\x80\x80\x80\x80\x08");
    sandbox.write_bytes("t.parquet", parquet);
    for name in ["t.gz", "t.ods", "t.xlsx", "t.parquet"] {
        sandbox.refuses(
            &format!("ulimit -d 262144; git tsdb import t.dov {name}"),
            &["the limit"],
        );
    }
}

#[test]
fn a_damaged_file_is_refused_or_read_and_never_panics() {
    let sandbox = Sandbox::new();
    let mut random = fastrand::Rng::with_seed(14);
    for name in [
        "types.parquet",
        "libreoffice/openpyxl.xls",
        "libreoffice/openpyxl.ods",
        "pandas.csv.gz",
    ] {
        let whole = std::fs::read(format!("{}/fixtures/import/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let file = format!("t.{}", name.rsplit('.').next().unwrap());
        sandbox.write_bytes(&file, &whole[..whole.len() / 2]);
        sandbox.refuses(&format!("git tsdb import t.dov {file}"), &[&file]);
        for _ in 0..12 {
            let mut damaged = whole.clone();
            for _ in 0..3 {
                damaged[random.usize(4..whole.len())] = random.u8(..);
            }
            sandbox.write_bytes(&file, damaged);
            let ran = sandbox.run(&format!("exec git-tsdb import t.dov {file} --dry-run"));
            assert!(
                ran.code == 0 || ran.code == 1 && ran.stderr.contains("hint: "),
                "{name}: {}",
                ran.stderr
            );
        }
    }
}

#[test]
fn each_type_of_parquet_becomes_text_and_a_type_in_the_schema() {
    let sandbox = Sandbox::new();
    let fields = [
        r#"at=2026-04-03T09:30:00.005Z big=18446744073709551615 day=2026-04-03 deep={"x":[[1],[]],"y":null} float=0.1"#,
        r#" holes=[1,null] map={"1":"one","2":null} n=1 ok=true price=1.10 raw=AQID tags=["a","b"] time=09:30:00"#,
        " zip=12345\nn=2\n",
        r#"at=1969-12-31T23:59:59Z big=0 day=1969-12-31 deep={"x":null,"y":"é"} float=-1e-9 map={} n=3 ok=false"#,
        " price=-0.05 tags=[] zip=\n",
    ];
    let as_base64 = ["stored the binary column 'raw' as base64"];
    sandbox.warns(&format!("{} --schema", import_fixture("types.parquet")), &as_base64);
    sandbox.prints(SHOW, &fields.concat().replace(' ', "\t"));
    let types = ["n", "big", "price", "day", "zip", "raw", "tags"].iter();
    for (field, kind) in types.zip(["integer", "integer", "number", "date", "string", "bytes", "array"]) {
        assert_has(
            &sandbox.read("t.schema.toml"),
            &[&format!("[fields.{field}]\ntype = \"{kind}\"")],
        );
    }
    sandbox.warns(
        "git tsdb export t.dov -o t.parquet; git tsdb import copy.dov t.parquet",
        &as_base64,
    );
    sandbox.ok("git tsdb diff --no-index --exit-code t.dov copy.dov");
}

#[test]
#[ignore = "needs pyarrow: .ci/run installs it"]
fn pyarrow_reads_what_we_write_and_writes_what_we_read() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "write.py",
        r#"
import datetime as dt, decimal, sys
import pyarrow as pa, pyarrow.parquet as pq
numbers = range(40_000)
def column(value): return [None if n % 7 == 3 else value(n) for n in numbers]
table = pa.table({
    "zip": [str(10_000 + n) for n in numbers],
    "n": column(lambda n: n - 5),
    "share": column(lambda n: n / 7),
    "price": pa.array(column(lambda n: decimal.Decimal(n - 9).scaleb(-2)), pa.decimal128(38, 2)),
    "day": column(lambda n: dt.date(1950, 1, 1) + dt.timedelta(n)),
    "ok": column(lambda n: n % 2 == 0),
    "raw": column(lambda n: bytes([n % 256])),
    "tags": column(lambda n: ["é\t" * k for k in range(n % 4)]),
})
if sys.argv[1] == "check":
    back = pq.read_table("out.parquet").drop_columns("_uuid")
    assert back.schema.types == table.schema.types and back.to_pydict() == table.to_pydict(), back
else:
    pq.write_table(table, "in.parquet", compression=sys.argv[1], data_page_version=sys.argv[2], row_group_size=15_000)
"#,
    );
    for how in [
        "snappy 1.0",
        "zstd 2.0",
        "gzip 1.0",
        "brotli 2.0",
        "lz4 1.0",
        "none 2.0",
    ] {
        sandbox.warns(
            &format!("rm -f t.*; python3 write.py {how}; git tsdb import t.dov in.parquet --schema"),
            &["stored the binary column 'raw' as base64"],
        );
        sandbox.ok("git tsdb export t.dov -o out.parquet; python3 write.py check");
    }
}
