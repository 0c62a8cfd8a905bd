-- Makes the Parquet files beside it: duckdb < duckdb.sql
create table t as select * from (values
  (timestamp '2026-03-17 18:30', 'Orléans', [1, 2], null, 1234.5::decimal(30, 20)),
  (timestamp '2026-03-17 18:31', 'Lyon', [], null, null)) v(time, name, list, seats, value);
copy t to 'duckdb-v1.parquet' (compression lz4);
copy t to 'duckdb-v2.parquet' (parquet_version v2, compression zstd, dictionary_size_limit 1);
