using GpuSurv.Data.Cohorts;

namespace GpuSurv.IO;

/// <summary>Reads related pairs, for <see cref="ScreenOptions.Relatives"/>.</summary>
public static class RelativesFile
{
    private const string Sparse = ".grm.sp";
    private const string SparseIds = ".grm.id";
    private const string BetweenFamilies = ".kin0";
    private const string WithinFamilies = ".kin";
    private const string Gzip = ".gz";

    /// <summary>
    /// Reads PLINK 2's .kin0; KING's .kin0 or .kin, with the other if it lies beside it; or GCTA's .grm.sp, with its
    /// .grm.id. A file may be gzipped.
    /// </summary>
    /// <exception cref="InputException">A file is missing or damaged.</exception>
    public static Kinships Read(string path, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(path);
        var builder = new KinshipsBuilder();
        string source = PairLines.NameOf(path);
        string? companion = CompanionOf(path);
        if (Stem(path, Sparse) is { } stem)
        {
            string ids = companion
                ?? throw new InputException(
                    $"{source} needs {PairLines.NameOf(stem + SparseIds)} beside it, which names the subjects. "
                        + "That file is missing or empty."
                );
            SparseGrm.Read(path, ids, builder, cancellation);
        }
        else if (KinshipTable.Read(path, builder, cancellation).IsKings && companion is not null)
        {
            KinshipTable.Read(companion, builder, cancellation);
            source += $" with {PairLines.NameOf(companion)}";
        }

        return builder.Build(source);
    }

    /// <summary>The other file that may be read with one; null if there is none, or it is empty.</summary>
    internal static string? CompanionOf(string path)
    {
        (string Own, string Other)[] endings =
        [
            (Sparse, SparseIds),
            (BetweenFamilies, WithinFamilies),
            (WithinFamilies, BetweenFamilies),
        ];
        foreach ((string own, string other) in endings)
        {
            if (Stem(path, own) is { } stem)
                return Array.Find([stem + other, stem + other + Gzip], HasContents);
        }

        return null;
    }

    private static bool HasContents(string path) => new FileInfo(path) is { Exists: true, Length: > 0 };

    /// <summary>Null if the name has another ending.</summary>
    private static string? Stem(string path, string ending)
    {
        string plain = path.EndsWith(Gzip, StringComparison.OrdinalIgnoreCase) ? path[..^Gzip.Length] : path;
        return plain.EndsWith(ending, StringComparison.OrdinalIgnoreCase) ? plain[..^ending.Length] : null;
    }
}
