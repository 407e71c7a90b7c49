using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The flags that name further files about a table's subjects.</summary>
internal static class JoinFlags
{
    public static readonly Flag CovariateFile = new(
        "--covariate-file",
        "FILE",
        "More columns, with a row a subject, joined by id."
    );
    public static readonly Flag Keep = new("--keep", "FILE", "Use only these subjects: an id, or FID and IID, a line.");
    public static readonly Flag Remove = new("--remove", "FILE", "Leave out these subjects.");

    public static IReadOnlyList<Flag> All { get; } = [CovariateFile, Keep, Remove];

    public static ReadOptions Apply(Invocation invocation, ReadOptions options) =>
        options with
        {
            CovariateFile = invocation.Text(CovariateFile),
            Keep = invocation.Text(Keep),
            Remove = invocation.Text(Remove),
        };
}
