namespace GpuSurv.IO;

internal static class ParquetTable
{
    public static Table Read(TableSource source, TableOptions options, CancellationToken ct) =>
        throw new InputException($"{source.Name} is a Parquet file. Save it as CSV.");
}
